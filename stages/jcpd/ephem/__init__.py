"""This stage turns a scenario into an ephemeris."""
