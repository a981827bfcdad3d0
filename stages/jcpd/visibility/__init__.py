"""This stage turns an ephemeris into a topology: the pairs that see each other for a whole state."""
