"""Plans of manoeuvres, and the gates at which they wait for the ground."""

from typing import TYPE_CHECKING, Annotated, TypeAlias

from pydantic import Field

from flatsat_core.mission.schema.base import BadValue, Name, Positive, Table, require, within
from flatsat_core.mission.schema.piloting import Piloting
from flatsat_core.mission.schema.steps.base import Drift
from flatsat_core.mission.schema.steps.close import CloseStep
from flatsat_core.mission.schema.steps.far import FarStep
from flatsat_core.mission.schema.steps.orbit import OrbitStep

if TYPE_CHECKING:
    from flatsat_core.mission.schema.mission import Mission

NONE = "none"
MAX_PLANS = 64
MAX_STEPS = 200
MAX_GATES = 32

AnyStep: TypeAlias = Annotated[Drift | OrbitStep | FarStep | CloseStep, Field(discriminator="kind")]


class Gate(Table):
    summary: str = ""
    parties: tuple[Name, ...] = Field(default=("control",), min_length=1, max_length=8)
    """Each must say go; one no-go is enough."""
    timeout_s: Positive = 3600.0
    otherwise: Name | None = None
    """The plan that follows a no-go or the time-out. Without one, the step goes on as a hold."""


class FlightPlan(Table):
    summary: str = ""
    steps: tuple[AnyStep, ...] = Field(min_length=1, max_length=MAX_STEPS)
    then: Name | None = None
    """The plan that follows. Without one, the last step goes on."""
    on_abort: Name | None = None
    """In place of `manoeuvres.on_abort`."""


class Manoeuvres(Table):
    rate_hz: Positive = 1.0
    """Of relative navigation, the monitors, guidance and the thrusters' pulses."""
    piloting: Piloting = Piloting()
    plans: dict[Name, FlightPlan] = Field(default={}, max_length=MAX_PLANS)
    gates: dict[Name, Gate] = Field(default={}, max_length=MAX_GATES)
    at_boot: Name | None = None
    """The plan that the first boot starts."""
    on_abort: Name | None = None
    """The plan that follows an abort, once any avoidance burn is over."""

    @property
    def labels(self) -> list[str]:
        """Of all steps, each once."""
        steps = (step for plan in self.plans.values() for step in plan.steps)
        return list(dict.fromkeys(step.label for step in steps))

    @property
    def parties(self) -> list[str]:
        named = (party for gate in self.gates.values() for party in gate.parties)
        return list(dict.fromkeys(named))

    def check(self, mission: "Mission") -> None:
        """Raises BadValue, with a key relative to this table."""
        if not self.plans:
            if self.model_fields_set:
                raise BadValue(("plans",), "missing; the other keys need at least one plan")
            return
        if self.rate_hz > mission.control_rate_hz:
            cause = f"must be at most control_rate_hz, {mission.control_rate_hz}"
            raise BadValue(("rate_hz",), cause)
        for table, names in (("plans", self.plans), ("gates", self.gates)):
            if NONE in names:
                raise BadValue((table, NONE), "telemetry keeps this name for when there is none")
        for key in "at_boot", "on_abort":
            require((key,), getattr(self, key), self.plans, "plan")
        for name, gate in self.gates.items():
            require(("gates", name, "otherwise"), gate.otherwise, self.plans, "plan")
        with within("piloting"):
            self.piloting.check(mission)
        for name, plan in self.plans.items():
            with within("plans", name):
                self._check_plan(plan, mission)

    def _check_plan(self, plan: FlightPlan, mission: "Mission") -> None:
        for key in "then", "on_abort":
            require((key,), getattr(plan, key), self.plans, "plan")
        for i, step in enumerate(plan.steps):
            with within("steps", i):
                require(("mode",), step.mode, mission.modes, "mode")
                require(("gate",), step.gate, self.gates, "gate")
                if step.name == NONE:
                    raise BadValue(("name",), "telemetry keeps this name for when there is none")
                for key, given in (
                    ("needs", step.needs != NONE),
                    ("max_speed_m_s", step.max_speed_m_s),
                ):
                    if given and not mission.proximity.targets:
                        raise BadValue((key,), "needs a table under proximity.targets")
                step.check(mission)
