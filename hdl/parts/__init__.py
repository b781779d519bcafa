"""Components that the instrument, its link and the exports share."""
