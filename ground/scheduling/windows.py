"""Where a contact may lie: each pass on each antenna, less outages and other members' slots."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from flatsat_core.errors import InputError
from ground.scheduling.plan import Outage
from ground.scheduling.problem import ANY_BAND, Craft, Problem, Site, Slots

MAX_WINDOWS = 50_000

Span = tuple[int, int]


class Window(NamedTuple):
    """A span in which an antenna could serve a spacecraft; or, cut down, one in which it does."""

    spacecraft: str
    station: str
    antenna: int
    start_s: int
    end_s: int
    aos_s: int
    """Of the pass, or the slot, that it is part of."""
    band: str
    rate_bit_s: float
    group: str

    def cut(self, start_s: int, end_s: int) -> "Window":
        return Window._make((*self[:3], start_s, end_s, *self[5:]))  # quicker than _replace

    @property
    def dish(self) -> tuple[str, int]:
        return self.station, self.antenna

    @property
    def length_s(self) -> int:
        return self.end_s - self.start_s


def windows_of(problem: Problem) -> list[Window]:
    found: list[Window] = []
    for name, craft in problem.spacecraft.items():
        for window in craft_windows(problem, name, craft):
            found.append(window)
            check_count(problem, len(found))
    return sorted(found, key=lambda window: (window.start_s, window[:3]))


def check_count(problem: Problem, windows: int) -> None:
    if windows > MAX_WINDOWS:
        raise InputError(
            f"{problem.name}: more than {MAX_WINDOWS:,} passes and slots, counting each antenna; "
            "plan a shorter span or fewer spacecraft, or lengthen the slots"
        )


def craft_windows(problem: Problem, name: str, craft: Craft) -> Iterator[Window]:
    group = craft.slots.group if craft.slots else ""
    for station, aos_s, los_s in craft.views:
        site = problem.stations[station]
        if (link := best_link(craft, site)) is None or station not in (craft.stations or [station]):
            continue
        for antenna in range(1, site.antennas + 1):
            spans = [(max(aos_s, 0), min(los_s, problem.span_s))]
            for down_s, up_s in downtime(problem, station, antenna).values():
                spans = without(spans, down_s, up_s + site.setup_s)
            for span in spans:
                turns = _turns(craft.slots, *span) if craft.slots else [(aos_s, *span)]
                for origin_s, start_s, end_s in turns:
                    if end_s - start_s >= craft.shortest_s:
                        yield Window(name, station, antenna, start_s, end_s, origin_s, *link, group)


def best_link(craft: Craft, site: Site) -> tuple[str, float] | None:
    """The fastest band that both ends have, and its rate."""
    rates = craft.rates_bit_s.items()
    shared = [link for link in rates if not site.bands or link[0] in (ANY_BAND, *site.bands)]
    return max(shared, key=lambda link: link[1], default=None)


def downtime(problem: Problem, station: str, antenna: int) -> dict[Outage, Span]:
    return {
        outage: (
            math.floor(problem.seconds(outage.start)) if outage.start else 0,
            math.ceil(problem.seconds(outage.end)) if outage.end else problem.span_s,
        )
        for outage in problem.outages
        if outage.station == station and outage.antenna in (None, antenna)
    }


def without(spans: list[Span], from_s: int, to_s: int) -> list[Span]:
    parts = (part for a, b in spans for part in ((a, min(b, from_s)), (max(a, to_s), b)))
    return [(a, b) for a, b in parts if a < b]


def union(windows: Iterable[Window]) -> list[Span]:
    spans: list[Span] = []
    for from_s, to_s in sorted((window.start_s, window.end_s) for window in windows):
        if spans and from_s <= spans[-1][1]:
            spans[-1] = spans[-1][0], max(spans[-1][1], to_s)
        else:
            spans.append((from_s, to_s))
    return spans


def setup_between_s(problem: Problem, one: Window, other: Window) -> int:
    """On one antenna. A group's slots follow each other with only their guards between."""
    in_turn = one.group and one.group == other.group and one.aos_s != other.aos_s
    return 0 if in_turn else problem.stations[one.station].setup_s


def _turns(slots: Slots, start_s: int, end_s: int) -> Iterator[tuple[int, int, int]]:
    """Each slot's opening, and the part of it inside a span."""
    frame_s = slots.turns * slots.slot_s
    first_s = start_s - (start_s - slots.origin_s - slots.turn * slots.slot_s) % frame_s
    for opens_s in range(first_s, end_s, frame_s):
        yield opens_s, max(opens_s + slots.guard_s, start_s), min(opens_s + slots.slot_s, end_s)
