"""What a result leans on, and how far to trust it."""
