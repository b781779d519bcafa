"""The learned mask's core."""
