"""Anything tabular, read as rows of text."""
