"""Drawing without a window: charts, and the fonts that their text needs."""
