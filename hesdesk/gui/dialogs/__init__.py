"""Forms for data, models and optimisers."""
