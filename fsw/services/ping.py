"""Service 17: are you alive?"""

from fsw.app import App
from fsw.declarations import standard_request


class ConnectionTest(App):
    """Proves the path from the ground to the flight software and back."""

    name = "test"
    rate_hz = 0

    @standard_request
    def ping(self) -> None:
        """Ask for a sign of life."""
        self.flight.answer("test.alive")
