"""Scenario to ephemeris."""
