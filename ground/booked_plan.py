"""Works only the contacts that a plan gives to this spacecraft, and meets what upsets the plan.

The ground learns of an outage only if it is announced. Otherwise it has just the silence to go
by, which may as well be the spacecraft's. So it doubts one station at a time, and still listens
there whenever the new plan leaves it idle.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple, Protocol

from flatsat_core.mission.schema.mission import Mission
from ground.booking_book import BookedContact, BookingBook
from ground.pass_plan import HORIZON_S, MARGIN_S, PassPlan
from ground.passes import Pass, pass_between, passes_along
from ground.station_spans import StationSpan, without
from ground.telemetry import TelemetryTable

# What is left of a booking is given up if it is too short to lock on and command in.
_SHORTEST_REMNANT_S = 20.0


class Offer(NamedTuple):
    bookings: list[StationSpan]
    unmet: dict[str, str]
    """This spacecraft's needs that the bookings fall short of, each with the reason."""


class Planner(Protocol):
    """Books a fleet's contacts, and gives this spacecraft's share."""

    @property
    def end_s(self) -> float: ...

    def plan(self, now_s: float, passes: Sequence[Pass], outages: Sequence[StationSpan]) -> Offer:
        """From now on, given this spacecraft's passes and every outage that is known or feared."""


class BookedPlan(PassPlan):
    """`source` is a fixed plan's bookings, or a planner. `warn` hears of losses and changes."""

    def __init__(
        self,
        mission: Mission,
        telemetry: TelemetryTable,
        source: list[StationSpan] | Planner,
        now_s: float,
        warn: Callable[[str], None],
    ) -> None:
        super().__init__(mission, telemetry)
        self._book = BookingBook(self._closed)
        self._warn = warn
        self._planner = None if isinstance(source, list) else source
        self._doubted: list[StationSpan] = []
        self._blamed: str | None = None  # since the spacecraft was last heard
        self._cleared: str | None = None  # of doubt, since the last plan
        self._planned_fix_s = self._fix_s
        self._unmet: dict[str, str] = {}
        self._check_fit = False
        self._listed: tuple[object, list[Pass]] = None, []
        if isinstance(source, list):
            self._book.rebook(now_s, source)
            self._warn_of_misfit(now_s)
        else:
            self._hear_announcements(now_s)
            self._replan(now_s, "")

    def bookings(self) -> list[BookedContact]:
        return self._book.entries()

    def passes(self, now_s: float) -> list[Pass]:
        """Each booking as a pass of its own, and the passes in which there is none."""
        self._keep_ahead(now_s)
        key = self._book.revision, self._state
        if self._listed[0] != key:
            self._listed = key, self._list()
        return [found for found in self._listed[1] if found.los_s > now_s]

    def outlook(self, now_s: float) -> str:
        if not (coming := next((each for each in self._book.open if each.end_s > now_s), None)):
            return "out of contact, and no further contact is booked"
        if coming.start_s <= now_s:
            return (
                f"out of contact, though {coming.station} is booked until t = {coming.end_s:.0f} s"
            )
        return (
            f"out of contact; the next booking is at {coming.station} at t = {coming.start_s:.0f} s"
        )

    def hear(self, now_s: float, station: str | None) -> None:
        self._book.hear(now_s, station)
        if station:
            self._blamed = None
            for index, doubt in enumerate(self._doubted):
                if doubt.station == station and now_s < doubt.end_s:
                    self._doubted[index], self._cleared = doubt._replace(end_s=now_s), station

    def choose(self, now_s: float, current: str | None, heard: bool) -> tuple[str | None, float]:
        self._keep_ahead(now_s)
        book = self._book
        if news := self._hear_announcements(now_s):
            names = ", ".join(dict.fromkeys(outage.station for outage in news))
            self._replan(now_s, f"at t = {now_s:.0f} s, on news of an outage at {names}")
        if booking := book.under_way(now_s):
            self._doubt_if_silent(now_s, booking)
        book.advance(now_s)
        if self._check_fit:
            self._reconsider(now_s)
        again_s = min(self._next_announcement_s(), self._renew_s)
        if booking := book.under_way(now_s):
            return booking.station, min(again_s, booking.end_s)
        return None, min(again_s, book.open[0].start_s) if book.open else again_s

    def relief(self, now_s: float, current: str, quiet_since_s: float, patience_s: float) -> str:
        return current

    def refresh(self, now_s: float) -> None:
        super().refresh(now_s)
        self._check_fit = True

    def _warn_of_misfit(self, now_s: float) -> None:
        first_day = [b.span for b in self._book.open if b.end_s <= now_s + HORIZON_S]
        self._keep_ahead(now_s)
        seen = [p.span for p in self._whole_day()]
        blind = [span for span in first_day if not _mostly_within(span, seen)]
        if blind:
            self._warn(
                f"The contact plan may be for another orbit: in {len(blind)} of its first "
                f"{len(first_day)} bookings, the ground does not expect the spacecraft in view "
                f"throughout. The first is at {blind[0].station} at t = {blind[0].start_s:.0f} s."
            )

    def _closed(self, booking: BookedContact) -> None:
        self._check_fit = True
        if booking.outcome == "worked":
            return
        where = f"the booking at {booking.station} from t = {booking.start_s:.0f} s"
        length_s = booking.span.length_s
        if booking.heard_s:
            self._warn(f"Only {booking.heard_s:.0f} s of {length_s:.0f} s was heard in {where}.")
        else:
            self._warn(f"Nothing was heard in {where}: {length_s:.0f} s of contact was lost.")
        if not self._in_view(booking.span):
            note = "By the ground's prediction, the spacecraft was not in view for all of it."
            booking.note = f"{booking.note} {note}".lstrip()

    def _doubt_if_silent(self, now_s: float, booking: BookedContact) -> None:
        settings, since_s = self._mission.contacts, self._book.silent_since_s(booking)
        missed = now_s >= booking.end_s and since_s == booking.start_s
        if not self._planner or not (missed or now_s - since_s >= settings.patience_s):
            return
        station = booking.station
        silence = StationSpan(station, since_s, min(now_s, booking.end_s))
        doubted = any(span.station == station and now_s < span.end_s for span in self._doubted)
        if not doubted and self._blamed in (None, station) and self._in_view(silence):
            self._blamed = station
            self._doubted.append(StationSpan(station, since_s, now_s + settings.avoid_s))
            self._replan(now_s, f"at t = {now_s:.0f} s, as {station} heard nothing")

    def _reconsider(self, now_s: float) -> None:
        """Plan again if a contact has moved the pass from under the next booking, or has shown
        that a doubted station works.
        """
        self._check_fit = False
        coming = next((each for each in self._book.open if each.start_s >= now_s), None)
        newer = self._fix_s > self._planned_fix_s
        if self._planner and newer and coming and not self._in_view(coming.span):
            self._replan(now_s, f"at t = {now_s:.0f} s, as telemetry has changed the orbit")
        elif self._cleared:
            self._replan(now_s, f"at t = {now_s:.0f} s, as {self._cleared} has been heard from")

    def _in_view(self, span: StationSpan) -> bool:
        station = {span.station: self._mission.stations[span.station]}
        passes = passes_along(self._track_over(span.start_s, span.end_s), station)
        return _mostly_within(span, [p.span for p in passes])

    def _replan(self, now_s: float, cause: str) -> None:
        before = _from(now_s, [booking.span for booking in self._book.open])
        unmet: dict[str, str] = {}
        if self._planner is None:
            spans = _usable(without(before, self._announced), before, now_s)
        else:
            self._planned_fix_s, self._cleared = self._fix_s, None
            track = self._track_over(now_s, self._planner.end_s)
            passes = passes_along(track, self._mission.stations)
            spans, unmet = self._planner.plan(now_s, passes, [*self._announced, *self._doubted])
            # No other spacecraft is booked at a doubted station, so it is free to try.
            tries = without(without(before, without(before, self._doubted)), self._announced)
            spans = [*spans, *_usable(without(tries, spans, anywhere=True), before, now_s)]
        self._book.rebook(now_s, spans, cause)
        if cause:
            self._tell_change(before, _from(now_s, spans), cause)
        for need, reason in unmet.items():
            if need not in self._unmet:
                self._warn(f"The contact plan falls short of {need}: {reason}.")
        self._unmet = unmet

    def _tell_change(self, before: list[StationSpan], after: list[StationSpan], cause: str) -> None:
        lost, gained = _amount(without(before, after)), _amount(without(after, before))
        if self._planner:
            changes = [lost and f"gave up {lost}", gained and f"booked {gained}"]
            change = ", and ".join(filter(None, changes)) or "kept this spacecraft's bookings"
            self._warn(f"The ground replanned {cause}. It {change}.")
        elif lost:
            self._warn(f"The contact plan lost {lost} {cause}.")

    def _list(self) -> list[Pass]:
        start_s, booked = self._state[0], []
        for booking in self._book.open:
            near = booking.start_s < start_s + HORIZON_S
            track = self._day_track() if near else self._track_over(booking.start_s, booking.end_s)
            station = self._mission.stations[booking.station]
            booked.append(pass_between(track, station, *booking.span))
            if not near:
                break  # after the first beyond the horizon, so that the next contact is known
        spans = [found.span for found in booked]
        others = [
            replace(found, booked=False)
            for found in self._whole_day()
            if not any(map(found.span.overlaps, spans))
        ]
        return sorted([*booked, *others], key=lambda found: (found.aos_s, found.station))


def _mostly_within(span: StationSpan, passes: list[StationSpan]) -> bool:
    """For all but MARGIN_S of it, and at least for some."""
    outside_s = sum(piece.length_s for piece in without([span], filter(span.overlaps, passes)))
    return outside_s < min(MARGIN_S, span.length_s)


def _from(now_s: float, spans: list[StationSpan]) -> list[StationSpan]:
    return without(spans, [StationSpan("", -math.inf, now_s)], anywhere=True)


def _usable(pieces: list[StationSpan], whole: list[StationSpan], now_s: float) -> list[StationSpan]:
    return [
        piece
        for piece in pieces
        if piece.length_s >= _SHORTEST_REMNANT_S or piece.start_s <= now_s or piece in whole
    ]


def _amount(spans: list[StationSpan]) -> str:
    """Such as "310 s at redu, 95 s at troll"."""
    totals_s: dict[str, float] = {}
    for span in spans:
        totals_s[span.station] = totals_s.get(span.station, 0.0) + span.length_s
    return ", ".join(f"{s:.0f} s at {name}" for name, s in totals_s.items() if s >= 1.0)
