"""Verify a plan against its topology."""
