"""jcpd-check verifies a plan against its topology."""
