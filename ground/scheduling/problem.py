"""What is to be scheduled. Times are whole seconds from the start of the plan."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import NamedTuple, TypeAlias

from ground.scheduling.plan import Outage

USUAL_PRIORITY = 5  # 1 comes first
BITS_PER_MB = 8e6
ANY_BAND = ""
EDGE_S = 1e-3  # to which passes are found


@dataclass(frozen=True)
class Contacts:
    """So many contacts, each with at least `length_s` inside a span."""

    count: int
    start_s: int
    end_s: int
    length_s: int
    priority: int = USUAL_PRIORITY


@dataclass(frozen=True)
class LongestGap:
    """Never longer than this out of contact, counting from the plan's start and to its end."""

    gap_s: int
    priority: int = USUAL_PRIORITY


@dataclass(frozen=True)
class Volume:
    """Data to bring down, over as many contacts as it takes."""

    name: str
    volume_mb: float
    release_s: int
    deadline_s: int
    priority: int = USUAL_PRIORITY


Need: TypeAlias = Contacts | LongestGap | Volume
NeedKey: TypeAlias = tuple[str, int]  # a spacecraft, and an index into its needs


@dataclass(frozen=True)
class Slots:
    """A spacecraft's turn in a frame that repeats from `origin_s`. Each slot opens with a guard."""

    group: str
    turn: int
    turns: int
    slot_s: int
    guard_s: int
    origin_s: int = 0


class View(NamedTuple):
    """A pass."""

    station: str
    aos_s: int
    los_s: int

    @classmethod
    def within(cls, station: str, aos_s: float, los_s: float) -> "View":
        """The whole seconds of a pass."""
        return cls(station, math.ceil(aos_s - EDGE_S), math.floor(los_s + EDGE_S))


@dataclass(frozen=True)
class Craft:
    views: tuple[View, ...]
    needs: tuple[Need, ...] = ()
    priority: int = USUAL_PRIORITY
    rates_bit_s: Mapping[str, float] = field(default_factory=lambda: {ANY_BAND: 0.0})
    """By band."""
    shortest_s: int = 60
    acquisition_s: int = 0
    """At the start of each contact, in which no data flows. Less than `shortest_s`."""
    wanted_s: int | None = None
    """Contact time beyond which more is of no use to it."""
    slots: Slots | None = None
    stations: tuple[str, ...] = ()
    """Those it may use; empty for all."""


@dataclass(frozen=True)
class Site:
    antennas: int = 1
    setup_s: int = 60
    bands: tuple[str, ...] = ()
    """Empty for any."""


@dataclass(frozen=True)
class Problem:
    name: str
    start: datetime
    span_s: int
    spacecraft: Mapping[str, Craft]
    stations: Mapping[str, Site]
    outages: tuple[Outage, ...] = ()
    step_s: int | None = None
    """Of the grid on which passes are cut; by default chosen from the problem's size."""
    warnings: tuple[str, ...] = ()

    def need(self, key: NeedKey) -> Need:
        return self.spacecraft[key[0]].needs[key[1]]

    def time(self, t_s: float) -> datetime:
        return self.start + timedelta(seconds=t_s)

    def seconds(self, time: datetime) -> float:
        return (time - self.start).total_seconds()
