"""Reads an archive, also while it is being written."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import ValidationError

from flatsat_core.errors import InputError
from flatsat_core.mission.dictionary import Dictionary
from flatsat_core.mission.fields import STRUCT_CODES
from flatsat_core.mission.schema.mission import Mission
from ground.alarms import Alarm
from ground.archive import files, series
from ground.archive.descriptions import read_mission
from ground.archive.queries import (
    IN_SPAN,
    Moment,
    Packet,
    alarms_in,
    commands_in,
    events_in,
    packets_in,
    received_by,
    span_of,
)
from ground.archive.run_record import Layout, Run, load_dictionary, load_layouts, read_runs
from ground.archive.series import Series
from ground.command_record import CommandRecord
from ground.events import EventRecord
from ground.telemetry import Sample

_ROWS_AT_ONCE = 16_384


class PastContact(NamedTuple):
    station: str
    start_s: float
    end_s: float | None
    packets: int


class Note(NamedTuple):
    t_s: float
    who: str
    text: str


class Archive:
    """An archive file, or the one in a folder. It holds nothing open, and threads may share it.

    It shows one `run` of the archive, by default the latest. `start` and `end` are included, and
    are seconds since the epoch, datetimes or ISO 8601 text. With `by`, it shows what the ground
    knew at that time. Lists are oldest first, and `limit` keeps the latest so many. A `name` may
    have the wildcards * and ?.
    """

    def __init__(self, path: str | PathLike[str], run: int | None = None) -> None:
        self.path = files.find(Path(path))
        self._number = run
        self._dictionaries: dict[int, Dictionary] = {}
        self._missions: dict[int, Mission] = {}
        files.check_format(self.path)

    def close(self) -> None:
        """Let go of what it has parsed. It can still be used."""
        self._dictionaries, self._missions = {}, {}

    @property
    def runs(self) -> list[Run]:
        with files.reading(self.path) as database:
            return read_runs(database)

    @property
    def run(self) -> Run:
        with self.snapshot() as (_, run):
            return run

    @property
    def epoch(self) -> datetime:
        return self.run.epoch

    @property
    def span(self) -> tuple[float, float]:
        return 0.0, self.run.end_s

    @property
    def mission(self) -> Mission:
        """Only a replay may need it, since a later release may no longer accept it."""
        with self.snapshot() as (database, run):
            if run.number not in self._missions:
                query = "SELECT content FROM missions WHERE run = ?"
                (text,) = database.execute(query, [run.number]).fetchone()
                try:
                    self._missions[run.number] = read_mission(text)
                except ValidationError as error:
                    first = error.errors()[0]
                    place = ".".join(map(str, first["loc"])) or "mission"
                    raise files.ArchiveError(
                        f"{self.path}: cannot be replayed, since this release does not accept its "
                        f"mission ({place}: {first['msg']}); use the release that wrote it. "
                        "`flatsat archive` still queries and exports it"
                    ) from None
            return self._missions[run.number]

    @property
    def dictionary(self) -> Dictionary:
        with self.snapshot() as (database, run):
            return self.layouts(database, run)[0]

    def series(
        self, name: str, start: Moment = None, end: Moment = None, *, by: Moment = None
    ) -> Series:
        """A parameter's samples, live and stored, as the arrays `t_s` and `values`."""
        with self.snapshot() as (database, run):
            dictionary, layouts = self.layouts(database, run)
            field = dictionary.telemetry[name].field
            given = span_of(run, start, end, by) | {"name": name}
            query = (
                f"SELECT t_s, data FROM readings WHERE run = :run AND name = :name AND {IN_SPAN}"
            )
            if field.kind not in STRUCT_CODES:
                rows = database.execute(query, given).fetchall()
                values = np.fromiter((field.decode(data)[0] for _, data in rows), object)
                return series.in_order(np.array([t_s for t_s, _ in rows], float), values)
            octets = series.octets_of(field)
            cursors = [
                database.execute(
                    "SELECT t_s, substr(data, :from, :octets) FROM packets "
                    f"WHERE run = :run AND structure = :key AND {IN_SPAN}",
                    given | {"from": each.offsets[name] + 1, "octets": octets, "key": each.key},
                )
                for each in layouts
                if name in each.offsets
            ]
            times, cells = [np.empty(0)], [series.as_rows([], octets)]
            for cursor in (*cursors, database.execute(query, given)):
                while rows := cursor.fetchmany(_ROWS_AT_ONCE):
                    times.append(np.array([row[0] for row in rows]))
                    cells.append(series.as_rows([row[1] for row in rows], octets))
            values = series.decode_column(field, np.concatenate(cells))
            return series.in_order(np.concatenate(times), values)

    def latest(self, by: Moment = None) -> dict[str, Sample]:
        """The newest `(t_s, value)` of each parameter that has come down."""
        with self.snapshot() as (database, run):
            dictionary, layouts = self.layouts(database, run)
            # Nothing is received before it is made.
            given = span_of(run, None, by, by)
            found: list[tuple[float, dict[str, Any]]] = []
            for each in layouts:
                for t_s, data in database.execute(
                    "SELECT t_s, data FROM packets WHERE run = :run AND structure = :key "
                    f"AND {IN_SPAN} ORDER BY t_s DESC LIMIT 1",
                    given | {"key": each.key},
                ):
                    report = data[series.HEADER_OCTETS :][: each.structure.layout.size]
                    found.append((t_s, each.structure.decode(report)))
            for name, t_s, data in database.execute(
                f"SELECT name, max(t_s), data FROM readings WHERE run = :run AND {IN_SPAN} "
                "GROUP BY name",
                given,
            ):
                found.append((t_s, {name: dictionary.telemetry[name].field.decode(data)[0]}))
        found.sort(key=lambda report: report[0])
        return {name: Sample(t_s, value) for t_s, each in found for name, value in each.items()}

    def events(
        self,
        start: Moment = None,
        end: Moment = None,
        *,
        name: str = "*",
        by: Moment = None,
        limit: int | None = None,
    ) -> list[EventRecord]:
        with self.snapshot() as (database, run):
            given = span_of(run, start, end, by, name, limit)
            return list(events_in(database, given, "DESC"))[::-1]

    def alarms(
        self,
        start: Moment = None,
        end: Moment = None,
        *,
        name: str = "*",
        by: Moment = None,
        limit: int | None = None,
    ) -> list[Alarm]:
        """Those that were raised in the span. `name` is that of their source."""
        with self.snapshot() as (database, run):
            given = span_of(run, start, end, by, name, limit)
            return list(alarms_in(database, given, "DESC"))[::-1]

    def commands(
        self,
        start: Moment = None,
        end: Moment = None,
        *,
        name: str = "*",
        by: Moment = None,
        limit: int | None = None,
        automatic: bool = True,
    ) -> list[CommandRecord]:
        """Those that were queued in the span; without `automatic`, not the ground's own."""
        with self.snapshot() as (database, run):
            given = span_of(run, start, end, by, name, limit)
            return list(commands_in(database, given, "DESC", automatic))[::-1]

    def contacts(self, by: Moment = None) -> list[PastContact]:
        with self.snapshot() as (database, run):
            given = span_of(run, None, None, by)
            after = run.first_packet + received_by(database, run, given["by"])[0]
            return [
                PastContact(station, start_s, end_s, packets)
                if end_s is not None and end_s <= given["by"]
                else PastContact(station, start_s, None, max(0, after - first))
                for station, start_s, end_s, first, packets in database.execute(
                    "SELECT station, start_s, end_s, first_packet, packets FROM contacts "
                    "WHERE run = :run AND start_s <= :by ORDER BY id",
                    given,
                )
            ]

    def received(self, by: Moment = None) -> tuple[int, float | None]:
        """How many packets had come, and when the last of them did."""
        with self.snapshot() as (database, run):
            return received_by(database, run, span_of(run, None, None, by)["by"])

    def journal(self, start: Moment = None, end: Moment = None) -> list[Note]:
        """What operators did, beside their commands."""
        with self.snapshot() as (database, run):
            rows = database.execute(
                "SELECT t_s, who, text FROM journal "
                "WHERE run = :run AND t_s BETWEEN :start AND :end ORDER BY id",
                span_of(run, start, end, None),
            )
            return [Note(*row) for row in rows]

    def packets(
        self, start: Moment = None, end: Moment = None, *, by: Moment = None
    ) -> Iterator[Packet]:
        """Those that were made in the span, duplicates included, in the order of their arrival."""
        with self.snapshot() as (database, run):
            yield from packets_in(database, span_of(run, start, end, by))

    @contextmanager
    def snapshot(self) -> Iterator[tuple[sqlite3.Connection, Run]]:
        with files.reading(self.path) as database, files.rows_understood(self.path):
            runs = {run.number: run for run in read_runs(database)}
            if not runs:
                raise InputError(f"{self.path}: holds no run yet")
            if (number := max(runs) if self._number is None else self._number) not in runs:
                held = f"{min(runs)} to {max(runs)}" if len(runs) > 1 else f"only {min(runs)}"
                raise InputError(f"{self.path}: has no run {number}; it has {held}")
            yield database, runs[number]

    def layouts(self, database: sqlite3.Connection, run: Run) -> tuple[Dictionary, list[Layout]]:
        if (dictionary := self._dictionaries.get(run.dictionary_id)) is None:
            dictionary = self._dictionaries[run.dictionary_id] = load_dictionary(database, run)
        return dictionary, load_layouts(database, run, dictionary)
