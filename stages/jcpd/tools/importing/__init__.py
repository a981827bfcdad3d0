"""jcpd-import turns a bare table into an ephemeris, a topology or a plan."""
