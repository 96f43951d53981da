"""Every file that the app reads or writes."""
