"""Orbits that a scenario describes by their parameters."""
