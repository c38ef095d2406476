"""The ground's end of the radio link."""

from typing import Protocol

from flatsat_core.link.device_bus import RadioPort


class StationPort(RadioPort, Protocol):
    """A network of stations, of which one at a time works the spacecraft."""

    def point(self, station: str | None) -> None:
        """Have a station track the spacecraft and radiate a carrier; None for no station."""

    @property
    def carrier(self) -> bool:
        """Whether that station hears the downlink."""
