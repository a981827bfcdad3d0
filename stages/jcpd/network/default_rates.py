"""A kind of link without a rate of its own has one of these. `--help` shows them, so this imports nothing."""

DEFAULT_SPACE_BPS = 100_000
DEFAULT_GROUND_BPS = 1_000_000
