"""The flights into which `flatsat fdir-matrix` injects faults."""

from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from flatsat_core.mission.equipment import equipment
from flatsat_core.mission.schema.base import Name, NonNegative, Positive, Table, require
from flatsat_core.mission.schema.modes import Action

if TYPE_CHECKING:
    from flatsat_core.mission.schema.mission import Mission


class TimedAction(Action):
    at_s: NonNegative


class MatrixMode(Table):
    """A flight that is joined in one mode: pointed if the mode points, or else at random."""

    pointing_deg: Positive = 10.0
    """Within this, the mode's service counts as kept."""
    rate_deg_s: Annotated[float, Field(ge=0, le=720)] = 0.0
    """About each axis, at the start."""
    commands: tuple[TimedAction, ...] = Field(default=(), max_length=1000)
    """Run on board, so that a payload or a thruster is at work when it fails."""


class Matrix(Table):
    modes: dict[Name, MatrixMode] = {}
    """By default, all that point or detumble."""
    inject_at_s: Annotated[float, Field(gt=0, le=1e6)] = 600.25
    """Just after a whole second, so that a check at 1 Hz does not seem instant."""
    orbit_s: Annotated[float, Field(ge=10, le=1e6)] | None = None
    """Over which power is balanced; by default the orbit's period."""
    most_orbits: Annotated[int, Field(ge=1, le=1000)] = 6
    tumbling_deg_s: Positive = 5.0
    vision_s: Positive = 45.0
    """Vision runs from a third of this before a camera's or lidar's fault until this long after."""
    single_points: dict[Name, str] = {}
    """Units whose loss nothing can make up for, with the reason, beside the only ones of a kind."""

    def check(self, mission: "Mission") -> None:
        for name in self.modes:
            require(("modes", name), name, mission.modes, "mode")
        for name in self.single_points:
            require(("single_points", name), name, equipment(mission), "unit")
