"""Fitting the epidemic among areas to a region's daily deaths."""
