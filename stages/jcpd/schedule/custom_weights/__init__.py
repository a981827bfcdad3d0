"""Weights of one's own: the slot process and the matcher, with a Python function as the policy."""
