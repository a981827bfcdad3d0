"""Sweeps and tuning do their work in a pool: on the local cores, or on a Dask cluster."""
