"""The spheres that hide nodes from each other."""

EARTH_RADIUS_KM = 6378.137
MOON_RADIUS_KM = 1737.4
MOON_NAME = "Moon"
