"""Where a limited number of vaccine doses does the most good."""
