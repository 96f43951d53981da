"""Rows of text, and the regions that they describe."""
