"""Orbits that a scenario takes from files: one reader for each format."""
