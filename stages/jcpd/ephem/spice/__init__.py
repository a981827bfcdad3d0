"""These modules look into NAIF's SPICE kernels, both for the Moon and for spacecraft."""
