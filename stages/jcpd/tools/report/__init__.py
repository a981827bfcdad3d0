"""Plans as one page. It composes the metrics stage with the figures."""
