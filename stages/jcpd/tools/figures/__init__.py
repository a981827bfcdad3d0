"""The report, the tuner and the studies share this plotting."""
