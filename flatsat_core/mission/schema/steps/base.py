"""The keys that every step has."""

from typing import TYPE_CHECKING, Literal, TypeAlias

from flatsat_core.mission.schema.base import Name, NonNegative, Positive, Table
from flatsat_core.mission.schema.conditions import Condition
from flatsat_core.mission.schema.modes import Action

if TYPE_CHECKING:
    from flatsat_core.mission.schema.mission import Mission

Source: TypeAlias = Literal["none", "ground", "bearing", "position", "pose"]
"""What relative navigation rests on, from the least to the best."""


class StepTable(Table):
    kind: str
    name: Name | None = None
    """In telemetry and in checks; by default its kind."""
    mode: Name | None = None
    """Entered at its start, by the table of transitions."""
    commands: tuple[Action, ...] = ()
    """Executed on board at its start."""
    until: tuple[Condition, ...] = ()
    """It goes on until its own work is done and all of these hold."""
    gate: Name | None = None
    """Opened after that. The step goes on until the ground says go."""
    timeout_s: Positive | None = None
    """The plan is aborted if the step takes longer, not counting its gate."""
    needs: Source = "none"
    """The plan is aborted if navigation falls below this."""
    max_speed_m_s: Positive | None = None
    """Against the target. The plan is aborted above it."""
    passive_s: NonNegative | None = None
    """For its burns, in place of `proximity.passive_safety.horizon_s`."""
    frame_period_s: NonNegative | None = None
    """Between the frames that vision is asked for, in place of the step's own choice."""

    @property
    def label(self) -> str:
        return self.name or self.kind

    def check(self, mission: "Mission") -> None:
        """Raises BadValue, with a key relative to this table."""


class Drift(StepTable):
    """Fires nothing, and leaves the attitude to the mode."""

    kind: Literal["drift"]
    duration_s: NonNegative = 0.0
    coast: bool = True
    """Whether the bench may coast through `duration_s`."""
