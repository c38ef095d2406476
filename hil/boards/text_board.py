"""A board that cannot be reflashed: it prints lines of NMEA, CSV or JSON."""

from collections.abc import Sequence

from flatsat_core.link.transports.wire import Wire
from flatsat_core.mission.schema.mission import Mission
from hil.boards.board import Condition, Item, Listener


class TextBoard:
    def __init__(self, name: str, mission: Mission, wire: Wire, listener: Listener) -> None:
        self.name = name
        self.transport = wire.transport
        self.place = wire.place
        self._wire = wire

    def send(self, t_s: float, items: Sequence[Item]) -> None:
        pass

    def collect(self, until_wall_s: float) -> list[Item]:
        return []

    def condition(self) -> Condition:
        return Condition(problem="its lines are not read yet")

    def close(self) -> None:
        self._wire.close()
