"""DEXi models, read and written."""
