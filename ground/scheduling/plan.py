"""A contact plan: who has which antenna when, and what could not be done."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

Cause = Literal["no_pass", "band", "outage", "slots", "too_little_time", "past", "contention"]


@dataclass(frozen=True)
class Delivery:
    """The part of a named data volume that one contact carries."""

    name: str
    volume_mb: float


@dataclass(frozen=True)
class Booking:
    """One contact. The antenna's set-up comes before `start`."""

    spacecraft: str
    station: str
    start: datetime
    end: datetime
    antenna: int = 1
    """Counted from 1 at each station."""
    band: str = ""
    group: str = ""
    """Of spacecraft that share time slots, if this contact is such a slot."""
    data: tuple[Delivery, ...] = ()

    @property
    def duration_s(self) -> float:
        return (self.end - self.start).total_seconds()


@dataclass(frozen=True)
class Outage:
    """A span in which a station, or one antenna of it, serves nobody. None is an open end."""

    station: str
    start: datetime | None = None
    end: datetime | None = None
    antenna: int | None = None


@dataclass(frozen=True)
class Unmet:
    spacecraft: str
    priority: int
    need: str
    cause: Cause
    explanation: str


@dataclass(frozen=True)
class Change:
    """What a replan did to one booking. One that is new has no `before`."""

    kind: Literal["dropped", "changed", "added"]
    before: Booking | None
    after: Booking | None
    reason: str


@dataclass(frozen=True)
class Quality:
    """How far from the best a plan can be, among those that cut passes on the same grid."""

    step_s: int
    needs: int
    needs_met: int
    needs_bound: int
    """No plan that does as well at every priority meets more."""
    gap: float
    """No plan that meets these needs raises the fleet's mean contact time by a larger fraction."""


@dataclass(frozen=True)
class ContactPlan:
    fleet: str
    start: datetime
    end: datetime
    bookings: tuple[Booking, ...]
    """By start."""
    unmet: tuple[Unmet, ...] = ()
    outages: tuple[Outage, ...] = ()
    """Those reported since the fleet file was written, which a later replan keeps to."""
    replanned_at: datetime | None = None
    changes: tuple[Change, ...] = ()
    quality: Quality | None = None
    spacecraft: tuple[str, ...] = ()
    """All of the fleet, booked or not."""
