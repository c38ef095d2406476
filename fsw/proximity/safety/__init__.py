"""Monitors, the check of passive safety, and the avoidance burn."""
