"""The learned mask: its settings, its integer model, its compiled loop and its calibration."""
