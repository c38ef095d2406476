"""A plan as a table, CSV and iCalendar."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator

from flatsat.passes import ical
from flatsat.passes.records import csv_lines
from flatsat.passes.table import aligned
from flatsat.passes.words import duration
from ground.scheduling.plan import Booking, Change, ContactPlan
from ground.scheduling.plan_file import iso, plan_text
from ground.scheduling.wording import band_name, megabytes, plural

_TEXT_COLUMNS = ("Start", "End", "Spacecraft", "Station", "Band", "Slot of", "Data")
_CSV_COLUMNS = (
    *("start", "end", "duration_s", "spacecraft", "station", "antenna"),
    *("band", "group", "volume_mb", "data"),
)


def as_json(plan: ContactPlan) -> Iterator[str]:
    yield plan_text(plan) + "\n"


def as_table(plan: ContactPlan) -> Iterator[str]:
    """The findings come last, so that a long plan does not scroll them away."""
    yield f"{plan.fleet}, {iso(plan.start)} to {iso(plan.end)}\n"
    numbered = any(booking.antenna > 1 for booking in plan.bookings)
    rows = [
        {
            "Start": f"{booking.start:%Y-%m-%d %H:%M:%S}",
            "End": f"{booking.end:%H:%M:%S}",
            "Length": duration(booking.duration_s),
            "Spacecraft": booking.spacecraft,
            "Station": booking.station,
            "Antenna": str(booking.antenna) if numbered else "",
            "Band": band_name(booking.band),
            "Slot of": booking.group,
            "Data": _data(booking),
        }
        for booking in plan.bookings
    ]
    if rows:
        yield from ("\n", *aligned(rows, _TEXT_COLUMNS))
        yield from ("\n", *aligned(list(_totals(plan)), _TEXT_COLUMNS))
    yield from ("\n", *findings(plan))


def findings(plan: ContactPlan) -> Iterator[str]:
    if plan.replanned_at:
        yield f"Replanned at {iso(plan.replanned_at)}: {plural(len(plan.changes), 'change')}\n"
        yield from (f"  {_change(change)}\n" for change in plan.changes)
    if plan.unmet:
        yield "Not met:\n"
    for item in plan.unmet:
        yield f"  {item.spacecraft} (priority {item.priority}): {item.need}\n"
        yield f"    {item.explanation}\n"
    yield f"{tally(plan)}.\n"
    if quality := plan.quality:
        more = quality.needs_bound - quality.needs_met
        needs = f"at most {plural(more, 'more need')} could be met, and " if more else ""
        if more or quality.gap:
            bound = f"{needs}contact time is within {quality.gap:.2%} of the best"
        else:
            bound = "no plan is better"
        yield f"On a grid of {quality.step_s} s, {bound}.\n"


def tally(plan: ContactPlan) -> str:
    total_s = sum(booking.duration_s for booking in plan.bookings)
    text = plural(len(plan.bookings), "contact") + (
        f", {duration(total_s)} in all" if total_s else ""
    )
    if plan.quality and plan.quality.needs:
        text += f"; {plan.quality.needs_met:,} of {plural(plan.quality.needs, 'need')} met"
    return text


def as_csv(plan: ContactPlan) -> Iterator[str]:
    rows = (
        [
            *(iso(b.start), iso(b.end), round(b.duration_s), b.spacecraft, b.station, b.antenna),
            *(b.band, b.group, round(_volume_mb(b), 6), _data(b)),
        ]
        for b in plan.bookings
    )
    yield csv_lines([_CSV_COLUMNS, *rows])


def as_calendar(plan: ContactPlan) -> Iterator[str]:
    return map(ical.folded, _calendar_lines(plan))


def _calendar_lines(plan: ContactPlan) -> Iterator[str]:
    """A booking that a replan keeps has the same UID; one that it drops or moves is cancelled."""
    yield from ("BEGIN:VCALENDAR", "VERSION:2.0", "PRODID:-//flatsat//schedule//EN")
    yield f"X-WR-CALNAME:{ical.escaped(f'Contacts of {plan.fleet}')}"
    events = {_uid(c.before): (c.before, "CANCELLED") for c in plan.changes if c.before}
    events |= {_uid(booking): (booking, "CONFIRMED") for booking in plan.bookings}
    issued = plan.replanned_at or plan.start
    for uid, (booking, status) in events.items():
        details = [f"Antenna {booking.antenna}", booking.band and f"{band_name(booking.band)} band"]
        details += [booking.group and f"Slot of {booking.group}", _data(booking)]
        yield from ("BEGIN:VEVENT", f"UID:{uid}", f"DTSTAMP:{ical.stamp(issued)}")
        yield f"SEQUENCE:{max(round((issued - plan.start).total_seconds()), 0)}"
        yield from (f"DTSTART:{ical.stamp(booking.start)}", f"DTEND:{ical.stamp(booking.end)}")
        yield f"SUMMARY:{ical.escaped(f'{booking.spacecraft} on {booking.station}')}"
        yield f"LOCATION:{ical.escaped(booking.station)}"
        yield "DESCRIPTION:" + ical.escaped("\n".join(filter(None, details)))
        yield from (f"STATUS:{status}", "END:VEVENT")
    yield from () if events else ical.UTC_ZONE
    yield "END:VCALENDAR"


def _uid(booking: Booking) -> str:
    whose = hashlib.sha256(f"{booking.spacecraft}\n{booking.station}\n{booking.antenna}".encode())
    return f"{ical.stamp(booking.start)}-{whose.hexdigest()[:16]}@flatsat"


def _totals(plan: ContactPlan) -> Iterator[dict[str, str]]:
    own = defaultdict(list)
    for booking in plan.bookings:
        own[booking.spacecraft].append(booking)
    for name in plan.spacecraft:
        starts = [*(booking.start for booking in own[name]), plan.end]
        ends = [plan.start, *(booking.end for booking in own[name])]
        gap = max(start - end for start, end in zip(starts, ends, strict=True))
        volume_mb = sum(map(_volume_mb, own[name]))
        yield {
            "Spacecraft": name,
            "Contacts": str(len(own[name])),
            "Time": duration(sum(b.duration_s for b in own[name])) if own[name] else "none",
            "Longest gap": duration(gap.total_seconds()) if gap else "none",
            "Volume": megabytes(volume_mb) if volume_mb else "",
        }


def _volume_mb(booking: Booking) -> float:
    return sum(item.volume_mb for item in booking.data)


def _data(booking: Booking) -> str:
    return "; ".join(f"{item.name} ({megabytes(item.volume_mb)})" for item in booking.data)


def _change(change: Change) -> str:
    booking, *rest = (side for side in (change.before, change.after) if side)
    text = f"{booking.spacecraft} on {booking.station}, {booking.start:%Y-%m-%d} {_times(booking)}"
    for after in rest:
        text += f", now {_times(after)}"
        text += f" on antenna {after.antenna}" if after.antenna != booking.antenna else ""
    return f"{change.kind:7}  {text}: {change.reason}"


def _times(booking: Booking) -> str:
    return f"{booking.start:%H:%M:%S} to {booking.end:%H:%M:%S}"


FORMS = {"table": as_table, "json": as_json, "csv": as_csv, "ics": as_calendar}
