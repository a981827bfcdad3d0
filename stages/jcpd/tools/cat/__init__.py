"""jcpd-cat joins the shards of one run."""
