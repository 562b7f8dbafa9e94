"""Small-area estimation of vaccine uptake."""
