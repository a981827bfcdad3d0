"""Join shards."""
