"""From benefit, risk and constraints to tables."""
