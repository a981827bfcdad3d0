"""Held links: those that last a state or more, such as lasers, and are chosen before all others."""
