"""Sweeps and tuning, which compose the stages, and their workers."""
