"""Space packets to and from a station's port: the only file that knows what is on the air.

Each message on the air is one whole space packet.
"""

from flatsat_core.link.station_port import StationPort


class SpaceLink:
    def __init__(self, port: StationPort) -> None:
        self._port = port

    def point(self, station: str | None) -> None:
        self._port.point(station)

    @property
    def heard(self) -> bool:
        return self._port.carrier

    def send(self, packet: bytes, expedited: bool = False) -> None:
        self._port.transmit(packet)

    def has_room(self) -> bool:
        return self._port.backlog_s() < 0.2

    def backlog_s(self) -> float:
        return self._port.backlog_s()

    def receive(self) -> list[bytes]:
        """The packets that have arrived since the last call, unchecked."""
        return self._port.receive()
