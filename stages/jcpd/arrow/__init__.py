"""This package reads and writes the Arrow IPC files that the commands exchange."""
