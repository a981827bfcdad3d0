"""Contact plans for a GNSS constellation joined with Earth-Moon libration point satellites."""
