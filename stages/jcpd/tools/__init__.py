"""This package holds the commands around the four stages, each in a folder."""
