"""Designing a system, and opening other systems."""
