"""Which of the spacecraft's packets are not on the ground, going by their sequence counts.

A gap lies between two packets that are held and whose counts do not run on. A packet that falls
in it splits it, and a part vanishes when the counts at its ends are neighbours. A gap that nothing
can fill, such as that of a reset, is dropped once every store is known to hold none of it.
"""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from operator import attrgetter
from typing import NamedTuple

from flatsat_core.link.frames.packets import SEQUENCE_COUNTS

# Beyond this, new gaps are joined to old ones, and more is sent down than is missing.
MAX_GAPS = 16_384

# Packets further apart than this may have had the whole range of counts between them.
_NEIGHBOURS_WITHIN_S = 60.0
_END_STAMP = attrgetter("before.stamp")


class Place(NamedTuple):
    """Where a packet lies among the others."""

    stamp: float
    sequence_count: int

    def counts_after(self, other: "Place") -> int:
        half = SEQUENCE_COUNTS // 2
        return (self.sequence_count - other.sequence_count + half) % SEQUENCE_COUNTS - half

    def precedes(self, other: "Place") -> bool:
        if self.stamp != other.stamp:
            return self.stamp < other.stamp
        return other.counts_after(self) > 0

    def is_followed_by(self, other: "Place", unbroken: bool = False) -> bool:
        near = unbroken or other.stamp - self.stamp <= _NEIGHBOURS_WITHIN_S
        return near and (other.sequence_count - self.sequence_count) % SEQUENCE_COUNTS == 1


@dataclass(slots=True)
class Gap:
    after: Place
    before: Place
    stores: frozenset[str]
    """Those that may hold some of it."""
    held_octets: int
    """Of the packets between this gap and the one before."""


class Gaps:
    """In order of time. The first runs from the beginning of time to the first packet heard."""

    def __init__(self, stores: frozenset[str]) -> None:
        self.newest = Place(0.0, 0)
        self.open: list[Gap] = []
        self.unbroken = False  # no frame can have been missed since the newest packet
        self._stores = stores
        self._held_octets = 0

    def add(self, place: Place, octets: int) -> None:
        """Take a packet that has not been taken before."""
        if place.stamp > self.newest.stamp or self.newest.precedes(place):
            if self._stores and not self.newest.is_followed_by(place, self.unbroken):
                self._append(Gap(self.newest, place, self._stores, self._held_octets))
            self.newest, self.unbroken = place, True
            self._held_octets += octets
            return
        gaps = self.open
        # Playback in order, which is most packets: it eats into the first gap from the front.
        if gaps and gaps[0].after.stamp < place.stamp < gaps[0].before.stamp:
            self._split(0, gaps[0], place, octets)
            return
        for index, gap in self._reaching(place.stamp):
            if place.precedes(gap.before):
                if gap.after.precedes(place):
                    self._split(index, gap, place, octets)
                return

    def clear(self, store: str, start: Place, end: Place) -> None:
        """All that a store holds between two packets is on the ground."""
        emptied = []
        for index, gap in self._reaching(start.stamp):
            if end.precedes(gap.before):
                break
            if not gap.after.precedes(start):
                gap.stores -= {store}
                if not gap.stores:
                    emptied.append(index)
        for index in reversed(emptied):
            self._hold(index, self.open.pop(index).held_octets)

    def spans(self, store: str, join_octets: int, most: int) -> list[tuple[Place, Place]]:
        """A store's first gaps. Those that are no more than `join_octets` apart make one span."""
        spans: list[tuple[Place, Place]] = []
        between = 0
        for gap in self.open:
            between += gap.held_octets
            if store not in gap.stores:
                continue
            if spans and (between <= join_octets or gap.after.stamp == spans[-1][1].stamp):
                spans[-1] = spans[-1][0], gap.before
            elif len(spans) == most:
                break
            else:
                spans.append((gap.after, gap.before))
            between = 0
        return spans

    def last_in_cycle(self, place: Place, stores: frozenset[str]) -> Place | None:
        """The end of the last gap in these stores before a packet, if both are of one cycle."""
        found = None
        for _, gap in self._reaching(place.stamp):
            if place.precedes(gap.before):
                break
            if gap.stores & stores:
                found = gap.before
        return found

    def _reaching(self, stamp: float) -> Iterator[tuple[int, Gap]]:
        for index in range(bisect_left(self.open, stamp, key=_END_STAMP), len(self.open)):
            yield index, self.open[index]

    def _append(self, gap: Gap) -> None:
        self._held_octets = 0
        if len(self.open) < MAX_GAPS:
            self.open.append(gap)
        else:
            self.open[-1].before, self.open[-1].stores = gap.before, gap.stores

    def _split(self, index: int, gap: Gap, place: Place, octets: int) -> None:
        first, last = gap.after.is_followed_by(place), place.is_followed_by(gap.before)
        if first and last:
            self._hold(index, self.open.pop(index).held_octets + octets)
        elif first:
            gap.after = place
            gap.held_octets += octets
        elif last:
            gap.before = place
            self._hold(index + 1, octets)
        elif len(self.open) < MAX_GAPS:
            self.open.insert(index + 1, Gap(place, gap.before, gap.stores, octets))
            gap.before = place

    def _hold(self, index: int, octets: int) -> None:
        if index < len(self.open):
            self.open[index].held_octets += octets
        else:
            self._held_octets += octets
