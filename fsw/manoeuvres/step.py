"""The base of what carries out one step of a plan."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar, Generic, TypeAlias, TypeVar

from flatsat_core.kernel import Floats
from flatsat_core.mission.schema.proximity import Known
from flatsat_core.mission.schema.steps.base import Drift, StepTable
from fsw import topics
from fsw.app import FlightContext
from fsw.manoeuvres.topics import RELATIVE_ORBIT, STACK
from fsw.piloting.pilot import Pilot
from fsw.proximity.safety.app import Safety

Spec = TypeVar("Spec", bound=StepTable)


class Failed(Exception):
    """A step cannot go on, for this reason. The plan is aborted."""


class Step(Generic[Spec]):
    """Made when its turn comes, with the pilot at rest. What it needs may not be known yet."""

    in_corridor = False
    """While true, the probe must stay in the corridor."""
    leaves: ClassVar[bool] = False
    """It takes the vehicle away, so being inside a zone is no reason to abort."""

    def __init__(self, spec: Spec, flight: FlightContext, target: str | None) -> None:
        self.spec, self.flight, self.target_name = spec, flight, target
        self.pilot = flight.app(Pilot)
        self.began_s = self.now_s
        self.quiet_until_s = -math.inf
        """It will do nothing before this. It may be set at any step, and is not a promise."""
        self.ends_s = math.nan
        """When it expects to be done, if it can tell."""
        self.frame_period_s = math.inf
        """Wanted of vision."""
        table = flight.bus.table
        self.attitude, self.orbit = table(topics.ATTITUDE)[0], table(topics.ORBIT)[0]
        self.relative, self.stack = table(RELATIVE_ORBIT)[0], table(STACK)[0]
        self.begin()

    @property
    def now_s(self) -> float:
        return self.flight.clock.monotonic_s

    @property
    def target(self) -> Known:
        if self.target_name is None:
            raise Failed("there is no target")
        return self.flight.mission.proximity.targets[self.target_name]

    def begin(self) -> None:
        """Set up its own state."""

    def step(self) -> bool:
        """Whether its work is done. It is called on after that, and must then hold on safely."""
        raise NotImplementedError

    def objection(self, delta_v_m_s: Floats, in_s: float = 0.0) -> str:
        """Why an inertial burn, `in_s` from now, is not passively safe; empty if it is."""
        if self.target_name is None:
            return ""
        return self.flight.app(Safety).objection(delta_v_m_s, in_s, self.spec.passive_s)


class Drifting(Step[Drift]):
    def step(self) -> bool:
        end_s = self.began_s + self.spec.duration_s
        if self.spec.coast:
            self.quiet_until_s = end_s if self.now_s < end_s else math.inf
        return self.now_s >= end_s


Runners: TypeAlias = Mapping[type[StepTable], type[Step[Any]]]
