"""A sweep takes a grid of cases from scenario to metrics. It composes the four stages."""
