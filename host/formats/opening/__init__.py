"""Finds the reader for a file, and holds all that opens files of any format."""
