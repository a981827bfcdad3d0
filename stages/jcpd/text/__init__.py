"""This package reads and writes encodings, TOML, CSV, numbers, times and names as people type them."""
