"""Waveforms of a design on the bench."""
