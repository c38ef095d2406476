"""Lists what a replan did to the bookings, and why."""

from collections.abc import Sequence
from dataclasses import replace

from ground.scheduling.plan import Booking, Change
from ground.scheduling.problem import Problem
from ground.scheduling.windows import downtime
from ground.scheduling.wording import down_name, listed


def changes(problem: Problem, old: Sequence[Booking], new: Sequence[Booking]) -> tuple[Change, ...]:
    """By time. A booking that only carries other data has not changed."""
    stayed = {_place(booking) for booking in old} & {_place(booking) for booking in new}
    fresh = [booking for booking in new if _place(booking) not in stayed]
    added, found = list(fresh), []
    for before in (booking for booking in old if _place(booking) not in stayed):
        successors = (
            booking
            for booking in added
            if (booking.spacecraft, booking.station) == (before.spacecraft, before.station)
            and _overlap(booking, before, 0)
        )
        if after := next(successors, None):
            added.remove(after)
        reason = _reason(problem, before, after, fresh)
        found.append(
            (before.start, Change("changed" if after else "dropped", before, after, reason))
        )
    losers = {change.before.spacecraft for _, change in found if change.before}
    for after in added:
        reason = "makes up for lost time" if after.spacecraft in losers else "serves a need"
        found.append((after.start, Change("added", None, after, reason)))
    return tuple(change for _, change in sorted(found, key=lambda entry: entry[0]))


def _reason(problem: Problem, before: Booking, after: Booking | None, fresh: list[Booking]) -> str:
    setup_s = problem.stations[before.station].setup_s
    start_s, end_s = problem.seconds(before.start), problem.seconds(before.end)
    for outage, (down_s, up_s) in downtime(problem, before.station, before.antenna).items():
        if down_s < end_s and start_s < up_s + setup_s:
            return f"{down_name(outage)} is out"
    takers = {
        booking.spacecraft
        for booking in fresh
        if (booking.station, booking.antenna) == (before.station, before.antenna)
        and booking.spacecraft != before.spacecraft
        and _overlap(booking, before, setup_s)
    }
    if takers:
        return f"makes room for {listed(sorted(takers))}"
    views = problem.spacecraft[before.spacecraft].views
    if not any(
        v.station == before.station and v.aos_s <= start_s < end_s <= v.los_s for v in views
    ):
        return "the pass has moved"
    if after:
        return "serves a need"
    elsewhere = (b for b in fresh if b.spacecraft == before.spacecraft and _overlap(b, before, 0))
    if other := next(elsewhere, None):
        return f"moves to {other.station}, antenna {other.antenna}"
    return "the fleet file no longer allows it"


def _place(booking: Booking) -> Booking:
    return replace(booking, band="", group="", data=())


def _overlap(one: Booking, other: Booking, margin_s: int) -> bool:
    apart = max(one.start - other.end, other.start - one.end)
    return apart.total_seconds() < margin_s
