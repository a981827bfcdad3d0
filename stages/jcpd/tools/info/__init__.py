"""jcpd-info describes a file."""
