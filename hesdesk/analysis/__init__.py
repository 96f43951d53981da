"""Studies, and what tables are likely to do in them."""
