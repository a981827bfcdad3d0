"""Reading and writing Arrow files."""
