"""Repair a plan after faults, or on a newer topology, and keep as much of it as can be kept."""
