"""This package holds what the commands share. Its imports stay light, because `--help` pays for them."""
