"""Several tables at once, by search."""
