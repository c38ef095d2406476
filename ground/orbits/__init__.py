"""Orbits as users get them (TLE, OMM, OEM) or as a mission file gives them, and their passes."""

from ground.orbits.coasting import orbit_of_mission
from ground.orbits.course import Course, Orbit
from ground.orbits.reading import read_orbits

__all__ = ["Course", "Orbit", "orbit_of_mission", "read_orbits"]
