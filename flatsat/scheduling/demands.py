"""Turns a spacecraft's table into its link and its needs over one span."""

import math
from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

from flatsat.scheduling.fleet_file import ContactsTable, DataTable, SpacecraftTable
from flatsat_core.mission.schema.base import BadValue, within
from flatsat_core.mission.schema.devices import Radio
from ground.scheduling.problem import ANY_BAND, Contacts, LongestGap, Need, Volume

MAX_NEEDS = 1000  # of one spacecraft
# The IEEE's letter bands, each with the frequency in MHz at which it ends.
_BANDS = {"vhf": 300, "uhf": 1e3, "l": 2e3, "s": 4e3, "c": 7e3, "x": 12e3, "ku": 18e3, "k": 25.5e3}


class Span(NamedTuple):
    start: datetime
    span_s: int


def rates_bit_s(table: SpacecraftTable, radio: Radio | None) -> dict[str, float]:
    if isinstance(table.downlink_bit_s, dict):
        return {str(band): rate for band, rate in table.downlink_bit_s.items()}
    bands: list[str] = list(table.bands)
    if radio and not bands:
        bands = [next((band for band, mhz in _BANDS.items() if radio.downlink_mhz < mhz), "ka")]
    rate_bit_s = table.downlink_bit_s
    if rate_bit_s is None and radio:
        rate_bit_s = radio.downlink_bit_s
    if table.data and not rate_bit_s:
        raise BadValue(("data",), "needs a rate at which to come down; give downlink_bit_s")
    return dict.fromkeys(bands or [ANY_BAND], rate_bit_s or 0.0)


def acquisition_s(table: SpacecraftTable, radio: Radio | None) -> int:
    lock_s = table.acquisition_s
    if lock_s is None:
        lock_s = math.ceil(radio.acquisition_s) if radio else 0
    if lock_s >= table.shortest_contact_s:
        raise BadValue(("shortest_contact_s",), f"must be longer than acquisition_s, {lock_s}")
    return lock_s


def needs_of(
    table: SpacecraftTable, span: Span, left_out: list[tuple[str, str]]
) -> tuple[Need, ...]:
    """Entries that ask for nothing within the span are added to `left_out`, by key and name."""
    found: list[Need] = []
    if table.longest_gap_s:
        found.append(LongestGap(table.longest_gap_s, table.priority))
    lists = [
        ("contacts", i, _contacts(table, t, span.span_s)) for i, t in enumerate(table.contacts)
    ]
    lists += [("data", i, _volumes(table, t, span)) for i, t in enumerate(table.data)]
    for key, index, items in lists:
        before = len(found)
        with within(key, index):
            for need in items:
                if len(found) == MAX_NEEDS:
                    raise BadValue((), f"brings the needs to more than {MAX_NEEDS} in this span")
                found.append(need)
        if len(found) == before:
            name = table.data[index].name if key == "data" else f"{key}[{index}]"
            left_out.append((key, name))
    return tuple(found)


def _contacts(craft: SpacecraftTable, table: ContactsTable, span_s: int) -> Iterator[Need]:
    """A last period that the plan cuts short asks for its share, rounded down."""
    per_s, length_s = table.per_s or span_s, table.length_s or craft.shortest_contact_s
    if table.per_s and table.count * length_s > per_s:
        raise BadValue(("per_s",), f"is too short for {table.count} × {length_s} s of contact")
    for start_s in range(0, span_s, per_s):
        end_s = min(start_s + per_s, span_s)
        if count := table.count * (end_s - start_s) // per_s:
            yield Contacts(count, start_s, end_s, length_s, table.priority or craft.priority)


def _volumes(craft: SpacecraftTable, table: DataTable, span: Span) -> Iterator[Need]:
    release_s = table.release_s or 0
    if table.release:
        release_s = math.ceil((table.release - span.start).total_seconds())
    deadline_s = release_s + (table.within_s or table.every_s or max(span.span_s - release_s, 1))
    if table.deadline:
        deadline_s = math.floor((table.deadline - span.start).total_seconds())
        if 0 < deadline_s <= release_s:
            raise BadValue(("deadline",), "must be after the release")
    if table.every_s:
        first = max(-deadline_s // table.every_s + 1, 0)
        turns = range(first, (span.span_s - deadline_s) // table.every_s + 1)
    else:
        turns = range(0 < deadline_s <= span.span_s)
    for turn in turns:
        later_s = turn * (table.every_s or 0)
        name = f"{table.name} {turn + 1}" if table.every_s else table.name
        times_s = max(release_s + later_s, 0), deadline_s + later_s
        yield Volume(name, table.volume_mb, *times_s, table.priority or craft.priority)
