"""What the report says, and its HTML and PDF."""
