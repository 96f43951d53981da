"""The tabs beside the editor."""
