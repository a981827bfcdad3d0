"""A policy gives each candidate link its weight.

A new policy is a module here, a name in `choices`, and a branch in `dispatch`.
"""
