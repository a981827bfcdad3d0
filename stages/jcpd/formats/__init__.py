"""What the stages share: the header, the columns, and reading and writing files."""
