"""The wide core: many words a clock, and one score a hop."""
