"""The live page of `watch --view`."""
