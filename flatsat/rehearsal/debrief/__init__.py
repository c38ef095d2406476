"""The debrief: truth set beside what the ground saw, and what the operators did about it."""

from flatsat.rehearsal.debrief.building import build
from flatsat.rehearsal.debrief.html import page

__all__ = ["build", "page"]
