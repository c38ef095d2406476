"""Telemetry as a table, with a column for each parameter."""

import heapq
import sqlite3
from collections.abc import Iterator, Sequence
from itertools import groupby, islice
from operator import itemgetter

import numpy as np

from flatsat_core.mission.dictionary import Dictionary
from flatsat_core.mission.fields import STRUCT_CODES, Field
from ground.archive import series
from ground.archive.columns import BATCH_ROWS, TEXT, Column, as_array, empty_column
from ground.archive.names import matching
from ground.archive.queries import IN_SPAN, Given
from ground.archive.run_record import Layout
from ground.archive.series import Array


def chosen_fields(
    database: sqlite3.Connection,
    given: Given,
    dictionary: Dictionary,
    layouts: list[Layout],
    patterns: Sequence[str],
) -> dict[str, Field]:
    known = dictionary.telemetry
    if patterns:
        names = [name for each in patterns for name in matching(each, known, "parameter")]
    else:
        asked = database.execute("SELECT DISTINCT name FROM readings WHERE run = :run", given)
        reported = {name for (name,) in asked}.union(*(layout.offsets for layout in layouts))
        names = [name for name in known if name in reported]
    return {name: known[name].field for name in names}


def type_of(field: Field) -> str:
    if field.kind not in STRUCT_CODES:
        return TEXT
    empty = series.decode_column(field, series.as_rows([], series.octets_of(field)))
    return TEXT if empty.dtype == object else empty.dtype.str


def telemetry_batches(
    database: sqlite3.Connection, given: Given, fields: dict[str, Field], layouts: list[Layout]
) -> Iterator[list[Column]]:
    """A row for each instant at which any of the parameters was sampled."""
    offsets: dict[int | str, dict[str, int]] = {name: {name: 0} for name in fields}
    for layout in layouts:
        offsets[layout.key] = {name: at for name, at in layout.offsets.items() if name in fields}
    cursors = [
        database.execute(
            "SELECT t_s, structure, data FROM packets "
            f"WHERE run = :run AND structure = :key AND {IN_SPAN} ORDER BY t_s",
            given | {"key": layout.key},
        )
        for layout in layouts
        if offsets[layout.key]
    ]
    asked = f"SELECT t_s, name, data FROM readings WHERE run = :run AND {IN_SPAN} ORDER BY t_s"
    readings = (row for row in database.execute(asked, given) if row[1] in fields)
    # Not the cursors themselves, which `merge` would close after their database has been.
    streams = [(row for row in cursor) for cursor in cursors]
    merged = groupby(heapq.merge(*streams, readings, key=itemgetter(0)), itemgetter(0))
    instants = (list(reports) for _, reports in merged)
    types = {name: type_of(field) for name, field in fields.items()}
    while batch := list(islice(instants, BATCH_ROWS)):
        by_source: dict[int | str, dict[int, bytes]] = {}
        for row, reports in enumerate(batch):
            for _, source, data in reports:
                by_source.setdefault(source, {})[row] = data
        columns = {name: empty_column(kind, len(batch)) for name, kind in types.items()}
        for source, found in by_source.items():
            rows, pieces = np.array(list(found)), list(found.values())
            for name, values in _decoded(pieces, offsets[source], fields):
                columns[name].values[rows], columns[name].present[rows] = values, True
        times_s = np.array([reports[0][0] for reports in batch])
        yield [Column(times_s, np.ones(len(batch), bool)), *columns.values()]


def _decoded(
    pieces: list[bytes], offsets: dict[str, int], fields: dict[str, Field]
) -> Iterator[tuple[str, Array]]:
    octets = None
    for name, offset in offsets.items():
        if (field := fields[name]).kind in STRUCT_CODES:
            octets = series.as_rows(pieces, len(pieces[0])) if octets is None else octets
            yield name, series.decode_column(field, octets, offset)
        else:
            yield name, as_array([str(field.decode(piece)[0]) for piece in pieces], TEXT)
