"""This package works out the orbits that a scenario describes by their parameters."""
