"""Contact graphs from files, data frames, NetworkX graphs and SciPy matrices."""
