"""The ends of the radio, as flight software and a ground meet them away from the bench."""

from asyncio import get_running_loop
from collections import deque
from collections.abc import Callable, Collection

from flatsat_core.errors import InputError, suggest

MAX_UNREAD = 100_000  # messages; beyond it the oldest go


class RadioMirror:
    """It works out its backlog as the bench's radio does, and so need not ask for it."""

    coded = True

    def __init__(self, bit_s: float, send: Callable[[bytes], None]) -> None:
        self.arrived: deque[tuple[float, bytes]] = deque(maxlen=MAX_UNREAD)
        """Each message after the time at which its first bit came."""
        self._send = send
        self._octet_s = 8.0 / bit_s
        self._busy_until_s = 0.0

    def receive(self) -> list[bytes]:
        return [data for _, data in self.receive_timed()] if self.arrived else []

    def receive_timed(self) -> list[tuple[float, bytes]]:
        arrived = list(self.arrived)
        self.arrived.clear()
        return arrived

    def transmit(self, data: bytes) -> None:
        start_s = max(self._busy_until_s, get_running_loop().time())
        self._busy_until_s = start_s + len(data) * self._octet_s
        self._send(data)

    def backlog_s(self) -> float:
        return max(0.0, self._busy_until_s - get_running_loop().time())


class StationMirror(RadioMirror):
    def __init__(
        self,
        bit_s: float,
        send: Callable[[bytes], None],
        stations: Collection[str],
        point: Callable[[str | None], None],
    ) -> None:
        super().__init__(bit_s, send)
        self.carrier = False
        self.station: str | None = None
        self._stations, self._point = stations, point

    def point(self, station: str | None) -> None:
        if station is not None and station not in self._stations:
            raise InputError(f"unknown station {station}; {suggest(station, self._stations)}")
        if station != self.station:
            self.station, self.carrier = station, False
            self._point(station)
