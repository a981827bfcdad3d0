"""Say why a plan misses the targets that it misses, and what would help."""
