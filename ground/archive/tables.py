"""An archive's contents as tables, a batch of rows at a time."""

import json
import math
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from itertools import islice
from typing import Any, NamedTuple

from flatsat_core.errors import InputError, suggest
from flatsat_core.link.frames.packets import SEQUENCE_COUNTS, apid_of
from ground.archive import queries
from ground.archive.columns import BATCH_ROWS, TEXT, Column, as_array, empty_column
from ground.archive.names import matches, matching
from ground.archive.queries import Given, Moment
from ground.archive.reader import Archive
from ground.archive.telemetry_table import chosen_fields, telemetry_batches, type_of
from ground.command_record import STAGES

TABLES = ("telemetry", "events", "alarms", "commands", "packets", "contacts", "journal")

# After `time`. Each is a name, and a type of NumPy's or else text or octets.
_COLUMNS = {
    "events": "t_s:f8 received_s:f8 name severity text fields",
    "alarms": "raised_s:f8 id:i8 kind source severity text t_s:f8 count:i8 cleared_s:f8 "
    "acknowledged_s:f8 acknowledged_by comment",
    "commands": "t_s:f8 id:i8 sender name stage automatic:? sequence_count:i8 at_s:f8 "
    + "".join(f"{stage}_s:f8 " for stage in STAGES)
    + "failure arguments answer",
    "packets": "t_s:f8 received_s:f8 apid:i8 sequence_count:i8 stored:? status data:octets",
    "contacts": "start_s:f8 end_s:f8 station packets:i8",
    "journal": "t_s:f8 who text",
}


@dataclass(frozen=True)
class Selection:
    start: Moment = None
    end: Moment = None
    names: Sequence[str] = ()
    """With the wildcards * and ?. By default, all."""
    by: Moment = None


class Table(NamedTuple):
    """The first column is the time of a row, in seconds since the epoch."""

    epoch: datetime
    types: dict[str, str]
    units: dict[str, str]
    batches: Iterator[list[Column]]


@contextmanager
def open_table(archive: Archive, name: str, selection: Selection) -> Iterator[Table]:
    if name not in TABLES:
        raise InputError(f"there is no table {name!r}; {suggest(name, TABLES)}")
    with archive.snapshot() as (database, run):
        given = queries.span_of(run, selection.start, selection.end, selection.by)
        if name == "telemetry":
            dictionary, layouts = archive.layouts(database, run)
            fields = chosen_fields(database, given, dictionary, layouts, selection.names)
            types = {"t_s": "f8"} | {each: type_of(field) for each, field in fields.items()}
            units = {each: field.unit for each, field in fields.items() if field.unit}
            yield Table(
                run.epoch, types, units, telemetry_batches(database, given, fields, layouts)
            )
            return
        _check_names(archive, name, selection.names)
        pairs = (column.partition(":") for column in _COLUMNS[name].split())
        types = {column: kind or TEXT for column, _, kind in pairs}
        rows = (
            row
            for subject, row in _rows(archive, database, name, given)
            if matches(subject, selection.names)
        )
        yield Table(run.epoch, types, {}, _batches(rows, list(types.values())))


def _check_names(archive: Archive, table: str, patterns: Sequence[str]) -> None:
    for pattern in patterns:
        if table == "packets":
            raise InputError("packets have no names; choose them by time")
        if table in ("events", "commands"):
            matching(pattern, getattr(archive.dictionary, table), table.removesuffix("s"))


def _rows(
    archive: Archive, database: sqlite3.Connection, table: str, given: Given
) -> Iterator[tuple[str, tuple[Any, ...]]]:
    """Each after the name by which it is chosen."""
    match table:
        case "events":
            for e in queries.events_in(database, given):
                yield e.name, (e.t_s, e.received_s, e.name, e.severity, e.text, _json(e.fields))
        case "alarms":
            for a in queries.alarms_in(database, given):
                what = a.raised_s, a.id, a.kind, a.source, a.severity, a.text, a.t_s, a.count
                yield a.source, (*what, a.cleared_s, a.acknowledged_s, a.acknowledged_by, a.comment)
        case "commands":
            for c in queries.commands_in(database, given):
                head = c.t_s, c.id, c.sender, c.name, c.stage, c.automatic
                outcome = *map(c.stages.get, STAGES), c.failure, _json(c.arguments), _json(c.answer)
                yield c.name, (*head, c.sequence_count, c.at_s, *outcome)
        case "packets":
            for p in queries.packets_in(database, given):
                header = apid_of(p.data), int.from_bytes(p.data[2:4]) % SEQUENCE_COUNTS
                yield "", (p.t_s, p.received_s, *header, p.stored, p.status, p.data)
        case "contacts":
            for station, start_s, end_s, packets in archive.contacts(given["by"]):
                if start_s <= given["end"] and (end_s is None or end_s >= given["start"]):
                    yield station, (start_s, end_s, station, packets)
        case _:
            for note in archive.journal(given["start"], given["end"]):
                yield note.who, note


def _json(values: Any) -> str:
    def plain(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: plain(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [plain(item) for item in value]
        if isinstance(value, float) and not math.isfinite(value):
            return str(value)
        return value.hex() if isinstance(value, bytes) else value

    return json.dumps(plain(values), ensure_ascii=False) if values else ""


def _batches(rows: Iterator[tuple[Any, ...]], types: list[str]) -> Iterator[list[Column]]:
    while batch := list(islice(rows, BATCH_ROWS)):
        columns = []
        for cells, kind in zip(zip(*batch, strict=True), types, strict=True):
            column = empty_column(kind, len(cells))
            column.present[:] = [cell is not None for cell in cells]
            column.values[column.present] = as_array([c for c in cells if c is not None], kind)
            columns.append(column)
        yield columns
