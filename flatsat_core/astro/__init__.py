"""Rotations, time, frames, ephemerides and fields."""
