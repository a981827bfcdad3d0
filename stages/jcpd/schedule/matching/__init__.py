"""Exact maximum-weight matching in general graphs, on integer weights. docs/development.md maps it."""
