"""Encodings, TOML, CSV, times and names, as people type and read them."""
