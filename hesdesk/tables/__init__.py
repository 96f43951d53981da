"""Scales, tables, the hierarchy, scoring and constraints."""
