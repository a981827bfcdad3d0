"""Sweeps that go beyond the paper."""
