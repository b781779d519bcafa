"""Readers for what logic analyzers, on-chip debuggers and simulators save."""
