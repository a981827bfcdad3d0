"""This package describes what a plan is about: the header, nodes, kinds of link, rows, rules and motion."""
