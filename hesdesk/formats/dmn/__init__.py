"""The export to rules engines."""
