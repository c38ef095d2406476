"""What the flight software is told of the bodies that it approaches, and of how to stay clear."""

from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from flatsat_core.mission.schema.base import BadValue, Name, NonNegative, Positive, Table, require
from flatsat_core.mission.schema.ports import Port
from flatsat_core.mission.schema.relative_navigation import RelativeNavigation
from flatsat_core.mission.schema.vehicle import Structure

if TYPE_CHECKING:
    from flatsat_core.mission.schema.mission import Mission

MAX_TARGETS = 32
MAX_ZONES = 16


class Known(Table):
    """The on-board data sheet of a target, in its model's frame. It need not be the truth."""

    structure: Structure
    radius_m: Positive
    """Of a sphere about its centre of mass that holds all of it."""
    port: Port | None = None


class Zone(Table):
    """A sphere about the target's centre of mass, which the vehicle's own must stay out of."""

    radius_m: Positive
    gate: Name | None = None
    """A go at this gate opens it, until an abort or until the vehicle has been in and left."""


class Corridor(Table):
    """A cone about the port's axis, which the probe must stay in during an approach."""

    half_angle_deg: Annotated[float, Field(gt=0, lt=90)] = 5.0
    radius_m: Positive = 0.1
    """At the port."""


class PassiveSafety(Table):
    """A burn is refused if the free drift after it would enter a closed zone."""

    horizon_s: Annotated[float, Field(gt=0, le=30 * 86400)] = 86400.0
    sigmas: NonNegative = 0.0
    """Of navigation's error in position, added to each zone."""


class Avoidance(Table):
    delta_v_m_s: Positive = 0.2
    """The speed at which the range opens after it."""
    horizon_s: Annotated[float, Field(gt=0, le=30 * 86400)] = 86400.0
    """For which the drift after it should not come back."""
    within_m: Positive = 1000.0
    """An abort farther out than this needs no burn, unless the drift would enter a zone."""


class Proximity(Table):
    targets: dict[Name, Known] = Field(default={}, max_length=MAX_TARGETS)
    zones: dict[Name, Zone] = Field(default={}, max_length=MAX_ZONES)
    corridor: Corridor = Corridor()
    passive_safety: PassiveSafety = PassiveSafety()
    avoidance: Avoidance = Avoidance()
    navigation: RelativeNavigation = RelativeNavigation()
    persistence_s: NonNegative = 2.0
    """How long a limit must be broken before its monitor aborts."""
    reacquire_s: NonNegative = 30.0
    """What navigation is given to meet a step's `needs`, at its start and after a coast."""

    def check(self, mission: "Mission") -> None:
        """Raises BadValue, with a key relative to this table."""
        if self.model_fields_set and not self.targets:
            raise BadValue(("targets",), "missing; the other keys need at least one target")
        if self.targets and not mission.manoeuvres.plans:
            raise BadValue(("targets",), "needs a plan under manoeuvres.plans")
        for name in self.targets:
            require(("targets", name), name, mission.targets, "target")
        for name in self.navigation.tracking_of:
            require(("navigation", "tracking_of", name), name, mission.targets, "target")
        for name, zone in self.zones.items():
            require(("zones", name, "gate"), zone.gate, mission.manoeuvres.gates, "gate")
