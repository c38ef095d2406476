"""Leaves out the control cycles of a flight's quiet spans."""
