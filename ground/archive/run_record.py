"""What an archive says of one of its runs, as a whole."""

import sqlite3
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

from flatsat_core.mission.dictionary import Dictionary, StructureDef
from ground.archive.descriptions import read_dictionary, read_values
from ground.archive.schema import structure_key
from ground.archive.series import offsets_in


@dataclass(frozen=True)
class Run:
    number: int
    scenario: str
    vehicle: str
    epoch: datetime
    end_s: float
    """The end of the run, or else the last moment of which anything is recorded."""
    ended: bool
    """False while it goes on, and for ever if it was cut off."""
    restarts: int
    """Of the ground, while the spacecraft flew on."""
    packets: int
    first_packet: int
    dictionary_id: int
    dictionary_hash: int


def read_runs(database: sqlite3.Connection) -> list[Run]:
    rows = database.execute(
        "SELECT runs.id, scenario, vehicle, epoch, end_s, restarts, first_packet, dictionary, hash,"
        " lead(first_packet, 1, (SELECT coalesce(max(id), 0) + 1 FROM packets)) "
        "OVER (ORDER BY runs.id) "
        "FROM runs JOIN dictionaries ON dictionaries.id = dictionary ORDER BY runs.id"
    ).fetchall()
    return [
        Run(
            *(number, scenario, vehicle, datetime.fromisoformat(epoch)),
            _last_moment_s(database, number, after - 1) if end_s is None else end_s,
            end_s is not None,
            restarts,
            max(0, after - first),  # the copy of a run that heard nothing has no last packet
            first,
            *dictionary,
        )
        for number, scenario, vehicle, epoch, end_s, restarts, first, *dictionary, after in rows
    ]


def _last_moment_s(database: sqlite3.Connection, run: int, last_packet: int) -> float:
    (t_s,) = database.execute(
        "SELECT coalesce(max(t_s), 0.0) FROM ("
        "SELECT received_s AS t_s FROM packets WHERE id = ?2 AND +run = ?1 "
        "UNION ALL SELECT * FROM (SELECT known_s FROM stages WHERE +run = ?1 "
        "ORDER BY id DESC LIMIT 1) "
        "UNION ALL SELECT max(known_s) FROM alarm_changes WHERE run = ?1 "
        "UNION ALL SELECT max(coalesce(end_s, start_s)) FROM contacts WHERE run = ?1 "
        "UNION ALL SELECT max(t_s) FROM journal WHERE run = ?1)",
        [run, last_packet],
    ).fetchone()
    return float(t_s)


@dataclass(frozen=True)
class Layout:
    key: int
    structure: StructureDef

    @cached_property
    def offsets(self) -> dict[str, int]:
        return offsets_in(self.structure)


def load_dictionary(database: sqlite3.Connection, run: Run) -> Dictionary:
    query = "SELECT content FROM dictionaries WHERE id = ?"
    return read_dictionary(database.execute(query, [run.dictionary_id]).fetchone()[0])


def load_layouts(database: sqlite3.Connection, run: Run, dictionary: Dictionary) -> list[Layout]:
    """The dictionary's structures, and those that were defined in flight."""
    layouts = [Layout(structure_key(each.id), each) for each in dictionary.structures.values()]
    query = "SELECT structure, name, parameters FROM structures WHERE dictionary = ?"
    for key, name, names in database.execute(query, [run.dictionary_id]):
        parameters = tuple(dictionary.telemetry[each] for each in read_values(names))
        layouts.append(Layout(key, StructureDef(key & 0xFFFF, name, parameters, 0.0, False)))
    return layouts
