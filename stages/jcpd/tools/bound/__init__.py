"""jcpd-bound: the least that any plan of a topology can miss and wait."""
