"""Keeps the records of time-tagged commands in step with what is done to the on-board schedule."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from flatsat_core.link.time_code import LATEST_S, TICKS_PER_S

if TYPE_CHECKING:
    from ground.commanding import CommandRecord

_DELETIONS = ("schedule.delete", "schedule.delete_window", "schedule.reset")
_SHIFTS = ("schedule.shift", "schedule.shift_window", "schedule.shift_all")
_CLOCK_STEPS = ("time.set", "time.adjust")


def follow_schedule(
    cause: "CommandRecord",
    records: Iterable["CommandRecord"],
    t_s: float,
    apid: int | None = None,
) -> list["CommandRecord"]:
    """Take a command that started on board at `t_s`: move what it shifted, give what it deleted."""
    if cause.name not in (*_DELETIONS, *_SHIFTS, *_CLOCK_STEPS):
        return []
    arguments: dict[str, Any] = cause.arguments
    counts = _sequence_counts(arguments, apid)
    start, end = _ticks(arguments.get("start", 0.0)), _ticks(arguments.get("end", LATEST_S))
    deleted = []
    for record in records:
        if record.at_s is None or record.onboard_s is None or record.stage != "scheduled":
            continue
        on_board = record.stages["scheduled"] <= t_s < record.at_s
        named = counts is None or record.sequence_count in counts
        if on_board and named and start <= _ticks(record.onboard_s) <= end:
            if cause.name in _CLOCK_STEPS:
                shown_s = record.onboard_s - (record.at_s - t_s)
                by_s = arguments["by_s"] if "by_s" in arguments else arguments["to"] - shown_s
                if arguments["shift_schedule"]:
                    record.onboard_s += by_s
                else:
                    record.at_s -= by_s
            elif cause.name in _SHIFTS:
                record.at_s += arguments["offset_s"]
                record.onboard_s += arguments["offset_s"]
            else:
                deleted.append(record)
    return deleted


def _sequence_counts(arguments: dict[str, Any], apid: int | None) -> set[int] | None:
    """Those of our own requests that a command names; None if it selects by time."""
    if "requests" in arguments:
        ids = [(r["source_id"], r["apid"], r["sequence_count"]) for r in arguments["requests"]]
    elif "sequence_count" in arguments:
        columns = [arguments[name] for name in ("source_id", "apid", "sequence_count")]
        length = max(len(c) if isinstance(c, tuple) else 1 for c in columns)
        ids = list(
            zip(*(c if isinstance(c, tuple) else [c] * length for c in columns), strict=True)
        )
    else:
        return None
    return {count for source, to, count in ids if source == 0 and apid in (None, to)}


def _ticks(time_s: float) -> int:
    return round(time_s * TICKS_PER_S)
