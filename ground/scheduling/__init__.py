"""Assigns the antennas of many stations to a fleet."""
