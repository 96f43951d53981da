"""The open document, and the edits that can be done and undone on it."""
