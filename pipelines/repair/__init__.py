"""Service when links fail at random, with and without repair."""
