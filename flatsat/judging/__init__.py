"""Judges a run on truth: the only code, with the report, that reads it."""
