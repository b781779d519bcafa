"""Between the front end and a core: where periods start, and dither."""
