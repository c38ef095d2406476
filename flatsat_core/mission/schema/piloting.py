"""How thrusters are used for burns and for control in six degrees of freedom."""

import math
from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from flatsat_core.mission.schema.base import BadValue, Name, Positive, Table, require
from flatsat_core.mission.schema.devices import Thruster

if TYPE_CHECKING:
    from flatsat_core.mission.schema.mission import Mission

REACTION_CONTROL = "none"
# An engine's thrusters must together give at least this share of the sum of their thrusts.
_LEAST_TOGETHER = 0.5


class Piloting(Table):
    engines: dict[Name, tuple[Name, ...]] = {}
    """Thrusters that fire together along one axis. All others are the reaction control."""
    longest_firing_s: dict[Name, Positive] = {}
    """Of each engine that has a limit. A burn that would take longer is refused."""
    aligned_deg: Annotated[float, Field(gt=0, le=30)] = 1.0
    """An engine starts a burn this near its direction, and pauses five times as far off."""
    unload_above: Annotated[float, Field(gt=0, le=1)] = 0.7
    """The share of the wheels' momentum at which the reaction control unloads them."""

    def reaction_control(self, mission: "Mission") -> list[str]:
        """Those of `adcs.thrusters` that are in no engine."""
        taken = {name for names in self.engines.values() for name in names}
        allowed = mission.adcs.thrusters or mission.devices_of(Thruster)
        return [name for name in allowed if name not in taken]

    def check(self, mission: "Mission") -> None:
        """Raises BadValue, with a key relative to this table."""
        thrusters = mission.devices_of(Thruster)
        for engine, names in self.engines.items():
            key = ("engines", engine)
            if engine == REACTION_CONTROL:
                raise BadValue(key, "commands keep this name for the reaction control")
            if not names or len(set(names)) < len(names):
                raise BadValue(key, "must name at least one thruster, and each once")
            for i, name in enumerate(names):
                require((*key, i), name, thrusters, "thruster")
            units = [thrusters[name] for name in names]
            force_n = (sum(u.thrust_n * u.direction[k] for u in units) for k in range(3))
            if math.hypot(*force_n) < _LEAST_TOGETHER * sum(u.thrust_n for u in units):
                raise BadValue(key, "its thrusters must push the same way")
        for engine in self.longest_firing_s:
            require(("longest_firing_s", engine), engine, self.engines, "engine")
        if not self.reaction_control(mission):
            for name, mode in mission.modes.items():
                if mode.control == "thrusters":
                    raise BadValue(("engines",), f"leave no thruster for the mode {name}")
