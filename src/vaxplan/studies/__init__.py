"""Whole analyses, each of which returns a plain result object."""
