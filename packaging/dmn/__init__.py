"""What check_dmn.py needs."""
