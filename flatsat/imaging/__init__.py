"""Joins the bench's cameras and lidars to the flight's vision processor."""
