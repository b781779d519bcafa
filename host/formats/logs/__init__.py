"""Readers for alert logs, train logs and satellite tracks."""
