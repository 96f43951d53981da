"""Make a node, with its names and scales, from a table as its owner keeps it."""
