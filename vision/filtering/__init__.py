"""A filter on rigid-body dynamics, which turns fixes from single frames into motion."""
