"""The bar that is on every page."""

from ground.console.hub import Seat


def status_bar(seat: Seat) -> None:
    pass
