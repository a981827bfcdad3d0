"""Topology to plan."""
