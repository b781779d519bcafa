"""From flags and a profile to settings, in one way for every command."""
