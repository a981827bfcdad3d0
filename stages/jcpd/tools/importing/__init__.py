"""A bare table to an ephemeris, a topology or a plan."""
