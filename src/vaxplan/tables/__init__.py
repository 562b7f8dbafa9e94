"""One tolerant reader and one safe writer for every table, and the stored form of results."""
