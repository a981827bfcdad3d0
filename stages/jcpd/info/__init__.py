"""Describe a file."""
