"""The matcher finds a maximum-weight matching in a general graph, by Edmonds' primal-dual blossom method.

Weights are integers, and the result is exact. Begin with `workspace` for the invariants, and then `solver`.
"""
