"""Ephemeris to topology."""
