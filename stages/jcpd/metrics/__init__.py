"""Plan to metrics."""
