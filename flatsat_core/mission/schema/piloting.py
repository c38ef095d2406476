"""How thrusters are used for burns and for control in six degrees of freedom."""

from typing import TYPE_CHECKING

from flatsat_core.mission.schema.base import Name, Table

if TYPE_CHECKING:
    from flatsat_core.mission.schema.mission import Mission


class Piloting(Table):
    engines: dict[Name, tuple[Name, ...]] = {}
    """Thrusters that fire together along one axis. All others are the reaction control."""

    def check(self, mission: "Mission") -> None:
        """Raises BadValue, with a key relative to this table."""
