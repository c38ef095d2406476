"""Commands from an archive's rows, as they stood at any time."""

import sqlite3
from collections.abc import Iterator
from typing import Any, NamedTuple

from ground.archive.descriptions import read_values
from ground.command_record import CommandRecord


class KeptCommand(NamedTuple):
    record: CommandRecord
    packet: bytes | None
    """None for one that carries a key."""
    insertion_count: int | None


def read_commands(
    database: sqlite3.Connection, run: int, where: str, values: dict[str, Any], by_s: float
) -> Iterator[KeptCommand]:
    """`where` is the rest of the query, and `values` its named parameters."""
    query = (
        "SELECT id, name, arguments, sequence_count, at_s, automatic, sender, onboard_s, answer, "
        f"key, packet, insertion_count FROM commands WHERE run = :run AND {where}"
    )
    for row in database.execute(query, values | {"run": run}):
        number, name, arguments, count, at_s, automatic, sender, onboard_s, answer = row[:9]
        record = CommandRecord(name, read_values(arguments), count, at_s, bool(automatic))
        record.id, record.sender, record.onboard_s = number, sender, onboard_s
        record.key = row[9]
        stages = database.execute(
            "SELECT stage, t_s, failure FROM stages "
            "WHERE run = ? AND command = ? AND known_s <= ? ORDER BY id",
            [run, number, by_s],
        )
        for stage, t_s, record.failure in stages:
            if stage != "acknowledged":  # a report has found it again
                record.stages.pop("lost", None)
            record.reach(stage, t_s)
        if record.stages:
            record.answer = list(read_values(answer)) if record.done else []
            yield KeptCommand(record, *row[10:])
