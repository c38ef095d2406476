"""A run against the wall clock and against boards: how it is paced, and what is measured of it."""
