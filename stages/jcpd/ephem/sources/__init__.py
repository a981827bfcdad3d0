"""This package reads the orbits that a scenario takes from files. It has one reader for each format."""
