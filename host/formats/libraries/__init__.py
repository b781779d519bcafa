"""Readers that are adapters over the libraries of the `formats` extra, and the guard that runs them."""
