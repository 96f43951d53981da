"""Building blocks that any part of the window may use."""
