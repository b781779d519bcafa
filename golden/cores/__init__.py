"""What each core is, and the registers through which a bus reaches it."""
