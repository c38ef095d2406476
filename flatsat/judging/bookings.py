"""Holds the ground's bookings against the true links and outages."""

import math
from collections.abc import Sequence
from dataclasses import replace

from flatsat.judging.checks import fault_free
from flatsat.loading import Plan
from flatsat.results import BookingEntry, RunResult, Span
from flatsat_core.mission.schema.scenario import BOOKINGS_CHECK
from ground.station_spans import StationSpan, without

# Beyond a control cycle, for a ground in another process to be heard by its station.
_GRACE_S = 1.0


def with_bookings(
    result: RunResult, plan: Plan, bookings: Sequence[BookingEntry], links: Sequence[Span]
) -> RunResult:
    """Those that were due within the run, and a check that the link kept to them."""
    if not plan.contacts:
        return result
    mission, notes = plan.spacecraft.mission, (*result.notes, *plan.contacts.warnings)
    if plan.contacts.end_s < result.simulated_s:
        notes += (
            f"The contact plan ends at t = {plan.contacts.end_s:.0f} s, before the run does.",
        )
    linked = [StationSpan(link.label, link.start_s, link.end_s) for link in links]
    outages = [
        StationSpan(outage.station, outage.from_s, outage.until_s or math.inf)
        for outage in mission.contacts.outages
    ]
    entries, held = [], []
    for booking in bookings:
        span = StationSpan(booking.station, booking.start_s, booking.end_s)
        if booking.outcome != "cancelled":
            grace_s = _GRACE_S + 1 / mission.control_rate_hz
            held.append(span._replace(start_s=span.start_s - grace_s, end_s=span.end_s + grace_s))
        if booking.start_s <= result.simulated_s:
            linked_s, out_s = _covered_s(span, linked), _covered_s(span, outages)
            entries.append(replace(booking, linked_s=linked_s, station_out_s=out_s))
    problem = ""
    if strays := without(linked, held):
        problem = f"{strays[0].station} had a link at {strays[0].start_s:.1f} s, without a booking."
    check = fault_free(BOOKINGS_CHECK, "The link was up only in its own bookings", problem)
    return replace(result, bookings=tuple(entries), notes=notes, checks=(*result.checks, check))


def _covered_s(span: StationSpan, others: list[StationSpan]) -> float:
    bare = without([span], filter(span.overlaps, others))
    return round(span.length_s - sum(piece.length_s for piece in bare), 3)
