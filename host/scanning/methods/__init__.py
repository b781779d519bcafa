"""One module for each value of `--detector`."""
