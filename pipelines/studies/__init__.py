"""These sweeps go beyond the paper."""
