"""This stage measures a plan. `catalogue.py` lists every metric, and is the place to start reading."""
