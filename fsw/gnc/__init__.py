"""Guidance, navigation and control."""
