"""Where sweeps and tuning do their work: on the local cores, or on a Dask cluster."""
