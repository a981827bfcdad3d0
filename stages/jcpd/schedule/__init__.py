"""This stage turns a topology into a plan."""
