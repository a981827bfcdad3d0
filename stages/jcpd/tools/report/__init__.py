"""The report shows plans as one page. It composes the metrics stage with the figures."""
