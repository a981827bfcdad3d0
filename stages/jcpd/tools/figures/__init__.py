"""Plotting that the report, the tuner and the studies share."""
