"""The console's pages. Each sees and does only what its `Seat` allows."""

from ground.console.pages.page import Page
from ground.console.pages.shell import mount

__all__ = ["Page", "mount"]
