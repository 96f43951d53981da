"""The window's side of each workflow: it asks, starts a task, and lands the result."""
