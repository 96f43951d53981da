"""From data and a prior to benefit and risk."""
