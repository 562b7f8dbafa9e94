"""Made-up regions, for examples, tests and benchmarks."""
