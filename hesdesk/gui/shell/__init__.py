"""The application, the main window and what frames its tabs."""
