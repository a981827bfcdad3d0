"""Sweeps and tuning compose the stages, and share their workers."""
