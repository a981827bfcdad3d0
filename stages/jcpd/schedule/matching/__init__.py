"""Exact maximum-weight matching in general graphs, on integer weights. docs/matcher.md has the method."""
