"""Regions: areas, the visits between them, their storage, and synthetic examples."""
