"""Reads and writes the lines of boards that cannot be reflashed."""
