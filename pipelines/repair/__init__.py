"""This study measures the service when links fail at random, with and without repair."""
