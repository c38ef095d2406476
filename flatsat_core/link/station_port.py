"""The two ends of a radio link that carries frames."""

from typing import Protocol, runtime_checkable

from flatsat_core.link.device_bus import RadioPort


@runtime_checkable
class FramePort(RadioPort, Protocol):
    """Each message is a CLTU or a CADU if `coded`, and otherwise a transfer frame.

    On a radio port that is not one of these, each message is a space packet.
    """

    coded: bool


class StationPort(FramePort, Protocol):
    """A network of stations, of which one at a time works the spacecraft."""

    def point(self, station: str | None) -> None:
        """Have a station track the spacecraft and radiate a carrier; None for no station."""

    @property
    def carrier(self) -> bool:
        """Whether that station hears the downlink."""

    def receive_timed(self) -> list[tuple[float, bytes]]:
        """As `receive`, with the time at which each message's first bit reached the station."""
