"""Boards, and the devices that they stand for."""

from flatsat_core.mission.schema.base import Name
from flatsat_core.mission.schema.connections import Connection
from flatsat_core.mission.schema.lines import Lines


class Board(Connection, Lines):
    real: tuple[Name, ...] = ()
    """Devices that measure, and act on, the desk that they stand on."""
    stimulated: tuple[Name, ...] = ()
    """Devices that are told the simulated truth."""

    @property
    def devices(self) -> tuple[str, ...]:
        return self.real + self.stimulated
