"""Worked studies. They run from a checkout, through Make."""
