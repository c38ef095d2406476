"""Spans of time at a station, such as bookings and outages, and what is left of one by others."""

from collections.abc import Iterable
from datetime import datetime
from typing import NamedTuple

from ground.scheduling.plan import Booking


class StationSpan(NamedTuple):
    """In seconds since the mission's epoch."""

    station: str
    start_s: float
    end_s: float

    @property
    def length_s(self) -> float:
        return self.end_s - self.start_s

    def overlaps(self, other: "StationSpan") -> bool:
        """At the same station."""
        same = self.station == other.station
        return same and self.start_s < other.end_s and other.start_s < self.end_s


def spans_of(bookings: Iterable[Booking], epoch: datetime) -> list[StationSpan]:
    """With the stations' names as a mission has them, in lower case."""
    return [
        StationSpan(
            booking.station.casefold(),
            (booking.start - epoch).total_seconds(),
            (booking.end - epoch).total_seconds(),
        )
        for booking in bookings
    ]


def without(
    spans: Iterable[StationSpan], cuts: Iterable[StationSpan], *, anywhere: bool = False
) -> list[StationSpan]:
    """What the cuts leave of the spans. A cut acts at its own station, or else `anywhere`."""
    left = list(spans)
    for cut in cuts:
        left = [
            piece
            for span in left
            for piece in (_around(span, cut) if anywhere or span.station == cut.station else [span])
        ]
    return left


def _around(span: StationSpan, cut: StationSpan) -> list[StationSpan]:
    before = StationSpan(span.station, span.start_s, min(span.end_s, cut.start_s))
    after = StationSpan(span.station, max(span.start_s, cut.end_s), span.end_s)
    return [piece for piece in (before, after) if piece.length_s > 0]
