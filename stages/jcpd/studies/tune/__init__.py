"""Tuning searches for better J-CPD parameters. It composes the schedule and metrics stages."""
