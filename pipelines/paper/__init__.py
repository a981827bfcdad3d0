"""This study reproduces the paper's figures and tables."""
