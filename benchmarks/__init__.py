"""`make bench` runs these benchmarks."""
