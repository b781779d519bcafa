"""The KL score once a hop, which the wide core computes."""
