"""Finds the settings of the mask that were left open, by rehearsing it on the signal."""
