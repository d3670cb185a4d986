"""Real databases and real Kynch processes, for tests and benchmarks to drive."""
