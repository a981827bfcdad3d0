"""jcpd-export writes a plan in the forms that other systems take."""
