"""Streams an archive's rows. Each query takes the named parameters that `span_of` gives."""

import math
import sqlite3
from bisect import bisect_right
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any, NamedTuple, TypeAlias

from flatsat_core.errors import InputError
from ground.alarms import Alarm
from ground.archive.command_rows import read_commands
from ground.archive.descriptions import read_values
from ground.archive.run_record import Run
from ground.command_record import CommandRecord
from ground.events import EventRecord

Moment: TypeAlias = float | datetime | str | None
Given: TypeAlias = dict[str, Any]

IN_SPAN = "t_s BETWEEN :start AND :end AND received_s <= :by"


class Packet(NamedTuple):
    t_s: float
    """When it was made; for one that carries no time, when it was received."""
    received_s: float
    stored: bool
    """Whether it was played back from a store."""
    status: str
    """One of new, duplicate, damaged, and unknown (to the dictionary)."""
    data: bytes


def span_of(
    run: Run, start: Moment, end: Moment, by: Moment, name: str = "*", limit: int | None = None
) -> Given:
    start_s = _seconds(run, "start", start, -math.inf)
    end_s = _seconds(run, "end", end, math.inf)
    if end_s < start_s:
        raise InputError(f"end: t = {end_s:g} s is before the start, t = {start_s:g} s")
    return {
        "run": run.number,
        "start": start_s,
        "end": end_s,
        "name": name,
        "by": _seconds(run, "by", by, math.inf),
        "limit": -1 if limit is None else limit,
    }


def _seconds(run: Run, place: str, moment: Moment, default_s: float) -> float:
    if moment is None:
        return default_s
    try:
        if isinstance(moment, str):
            moment = _read_moment(moment.strip())
        if isinstance(moment, datetime):
            return (moment.replace(tzinfo=moment.tzinfo or UTC) - run.epoch).total_seconds()
        if not math.isnan(moment):
            return float(moment)
    except (ValueError, TypeError, OverflowError):
        pass
    raise InputError(f"{place}: {moment!r} is neither seconds since the epoch nor an ISO 8601 time")


def _read_moment(text: str) -> float | datetime:
    try:
        return float(text)
    except ValueError:
        from ground.orbits.messages import message_time  # a flight has no need of that package

        return message_time(text)


def events_in(database: sqlite3.Connection, given: Given, order: str = "") -> Iterator[EventRecord]:
    for t_s, name, severity, text, fields, received_s in database.execute(
        "SELECT t_s, name, severity, text, fields, received_s FROM events WHERE run = :run "
        f"AND {IN_SPAN} AND name GLOB :name ORDER BY t_s {order}, id {order} LIMIT :limit",
        given,
    ):
        yield EventRecord(t_s, name, severity, text, read_values(fields), received_s)


def alarms_in(database: sqlite3.Connection, given: Given, order: str = "") -> Iterator[Alarm]:
    for row in database.execute(
        "SELECT * FROM alarms WHERE run = :run AND raised_s BETWEEN :start AND min(:end, :by) "
        f"AND source GLOB :name ORDER BY id {order} LIMIT :limit",
        given,
    ):
        alarm = Alarm(*row[1:])
        alarm.lasting = bool(alarm.lasting)
        if given["by"] < math.inf:
            alarm.t_s, alarm.count, alarm.cleared_s = database.execute(
                "SELECT t_s, count, cleared_s FROM alarm_changes WHERE run = :run "
                "AND alarm = :alarm AND known_s <= :by ORDER BY known_s DESC LIMIT 1",
                given | {"alarm": alarm.id},
            ).fetchone()
            if (alarm.acknowledged_s or 0.0) > given["by"]:
                alarm.acknowledged_s, alarm.acknowledged_by, alarm.comment = None, "", ""
        yield alarm


def commands_in(
    database: sqlite3.Connection, given: Given, order: str = "", automatic: bool = True
) -> Iterator[CommandRecord]:
    where = (
        "queued_s BETWEEN :start AND min(:end, :by) AND name GLOB :name "
        f"AND automatic <= {int(automatic)} ORDER BY id {order} LIMIT :limit"
    )
    for kept in read_commands(database, given["run"], where, given, given["by"]):
        yield kept.record


def packets_in(database: sqlite3.Connection, given: Given) -> Iterator[Packet]:
    """The index says between which rows they lie, so nothing needs sorting."""
    first, last = database.execute(
        f"SELECT min(+id), max(+id) FROM packets WHERE run = :run AND {IN_SPAN}", given
    ).fetchone()
    for t_s, received_s, stored, status, data in database.execute(
        "SELECT t_s, received_s, stored, status, data FROM packets "
        f"WHERE id BETWEEN :first AND :last AND {IN_SPAN} ORDER BY id",
        given | {"first": first, "last": last},
    ):
        yield Packet(t_s, received_s, bool(stored), status, data)


def received_by(database: sqlite3.Connection, run: Run, by_s: float) -> tuple[int, float | None]:
    """How many packets had come by a time, and when the last did."""

    def received_s(index: int) -> float:
        query = "SELECT received_s FROM packets WHERE id = ?"
        return float(database.execute(query, [run.first_packet + index]).fetchone()[0])

    count = bisect_right(range(run.packets), by_s, key=received_s)
    return count, received_s(count - 1) if count else None
