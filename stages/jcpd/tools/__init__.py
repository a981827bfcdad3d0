"""The commands around the four stages, each in a folder."""
