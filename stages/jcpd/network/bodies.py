"""The spheres that hide nodes from each other, and the light between them."""

EARTH_RADIUS_KM = 6378.137
MOON_RADIUS_KM = 1737.4
MOON_NAME = "Moon"
SUN_NAME = "Sun"

LIGHT_KM_S = 299_792.458
