"""This spacecraft's bookings, and what became of each."""

import math
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Literal

from ground.log import Log
from ground.station_spans import StationSpan

Outcome = Literal["booked", "worked", "partly worked", "missed", "cancelled"]

# Of a booking, this much may go to locking on and to the error of the prediction.
_SLACK_S = 45.0
# A booking that moves by less is not remarked on.
_TRIFLE_S = 1.0


@dataclass
class BookedContact:
    station: str
    start_s: float
    end_s: float
    outcome: Outcome = "booked"
    heard_s: float = 0.0
    """For how long the station heard the spacecraft."""
    note: str = ""

    @property
    def span(self) -> StationSpan:
        return StationSpan(self.station, self.start_s, self.end_s)


class BookingBook:
    """`on_close` is given each booking that has come to its end."""

    def __init__(self, on_close: Callable[[BookedContact], None]) -> None:
        self.open: deque[BookedContact] = deque()
        """Under way or to come, in order."""
        self.revision = 0
        self._closed: Log[BookedContact] = Log()
        self._on_close = on_close
        self._hearing: str | None = None
        self._counted_s = self._lost_signal_s = -math.inf

    def entries(self) -> list[BookedContact]:
        """Copies of all of them, by start."""
        return sorted(map(replace, (*self._closed, *self.open)), key=lambda each: each.start_s)

    def under_way(self, now_s: float) -> BookedContact | None:
        return self.open[0] if self.open and self.open[0].start_s <= now_s else None

    def silent_since_s(self, booking: BookedContact) -> float:
        return math.inf if self._hearing else max(booking.start_s, self._lost_signal_s)

    def hear(self, now_s: float, station: str | None) -> None:
        """From now on this station hears the spacecraft, or none does."""
        self._count(now_s)
        if self._hearing and not station:
            self._lost_signal_s = now_s
        self._hearing = station

    def advance(self, now_s: float) -> None:
        """Close those that have ended."""
        self._count(now_s)
        while self.open and self.open[0].end_s <= now_s:
            booking = self.open.popleft()
            whole = booking.span.length_s - booking.heard_s <= _SLACK_S
            heard: Outcome = "worked" if whole else "partly worked"
            self._close(booking, heard if booking.heard_s else "missed")
            self._on_close(booking)

    def rebook(self, now_s: float, spans: Iterable[StationSpan], cause: str = "") -> None:
        """Hold these from now on. One that overlaps a booking at its station amends that."""
        self._count(now_s)
        new = sorted((s for s in spans if s.end_s > now_s), key=lambda span: span.start_s)
        kept = []
        for booking in self.open:
            begun = booking.start_s < now_s
            heirs = (
                s for s in new if s.overlaps(booking.span) and (s.start_s <= now_s or not begun)
            )
            if heir := next(heirs, None):
                new.remove(heir)
                start_s = booking.start_s if begun else max(heir.start_s, now_s)
                kept.append(_amended(booking, start_s, heir.end_s, cause))
            elif begun:
                kept.append(_amended(booking, booking.start_s, now_s, cause))
            else:
                booking.note = f"Cancelled {cause}."
                self._close(booking, "cancelled")
        note = f"Booked {cause}." if cause else ""
        kept += [BookedContact(s.station, max(s.start_s, now_s), s.end_s, note=note) for s in new]
        self.open = deque(sorted(kept, key=lambda booking: (booking.start_s, booking.end_s)))
        self.revision += 1

    def _count(self, now_s: float) -> None:
        for booking in self.open:
            if booking.start_s >= now_s:
                break
            if booking.station == self._hearing:
                since_s = max(booking.start_s, self._counted_s)
                booking.heard_s += max(0.0, min(booking.end_s, now_s) - since_s)
        self._counted_s = now_s

    def _close(self, booking: BookedContact, outcome: Outcome) -> None:
        booking.outcome = outcome
        self._closed.append(booking)
        self.revision += 1


def _amended(booking: BookedContact, start_s: float, end_s: float, cause: str) -> BookedContact:
    if max(abs(start_s - booking.start_s), abs(end_s - booking.end_s)) >= _TRIFLE_S:
        booking.note = f"Was t = {booking.start_s:.0f} to {booking.end_s:.0f} s; changed {cause}."
    booking.start_s, booking.end_s = start_s, end_s
    return booking
