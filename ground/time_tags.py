"""Keeps the records of time-tagged commands in step with what is done to the on-board schedule."""

from collections import deque
from collections.abc import Iterable
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from flatsat_core.link.time_code import LATEST_S, TICKS_PER_S
from ground.command_record import CommandRecord
from ground.gaps import Place

CLOCK_STEPS = ("time.set", "time.adjust")

_DELETIONS = ("schedule.delete", "schedule.delete_window", "schedule.reset")
SHIFTS = ("schedule.shift", "schedule.shift_window", "schedule.shift_all")
# Changes that are kept for an insertion whose report is still in a store.
_REMEMBERED = 1024


class Deletion(NamedTuple):
    record: CommandRecord
    cause: CommandRecord
    t_s: float


class _Change(NamedTuple):
    cause: CommandRecord
    place: Place
    t_s: float
    counts: set[int] | None


class ScheduleFollower:
    """Moves the records that a command shifts, and gives those that it deletes.

    The reports' places say which came first on board, in whatever order they arrive.
    """

    def __init__(self, apid: int) -> None:
        self._apid = apid
        self._changes: deque[_Change] = deque(maxlen=_REMEMBERED)
        self._insertions: WeakKeyDictionary[CommandRecord, Place] = WeakKeyDictionary()

    def started(
        self, cause: CommandRecord, place: Place, t_s: float, records: Iterable[CommandRecord]
    ) -> list[Deletion]:
        """Take the start of any command."""
        if cause.name not in (*_DELETIONS, *SHIFTS, *CLOCK_STEPS):
            return []
        change = _Change(cause, place, t_s, _sequence_counts(cause.arguments, self._apid))
        self._changes.append(change)
        return [Deletion(record, cause, t_s) for record in records if self._apply(change, record)]

    def inserted(self, record: CommandRecord, place: Place) -> list[Deletion]:
        """Take the completion of a command's insertion."""
        self._insertions[record] = place
        for change in self._changes:
            if self._apply(change, record):
                return [Deletion(record, change.cause, change.t_s)]
        return []

    def _apply(self, change: _Change, record: CommandRecord) -> bool:
        """Gives whether the change deletes the record."""
        if record.at_s is None or record.onboard_s is None or record.stage != "scheduled":
            return False
        cause, place, t_s, counts = change
        if not (self._insertions[record].precedes(place) and t_s < record.at_s):
            return False
        arguments: dict[str, Any] = cause.arguments
        start, end = _ticks(arguments.get("start", 0.0)), _ticks(arguments.get("end", LATEST_S))
        named = counts is None or record.sequence_count in counts
        if not (named and start <= _ticks(record.onboard_s) <= end):
            return False
        if cause.name in CLOCK_STEPS:
            shown_s = record.onboard_s - (record.at_s - t_s)
            by_s = arguments["by_s"] if "by_s" in arguments else arguments["to"] - shown_s
            if arguments["shift_schedule"]:
                record.onboard_s += by_s
            else:
                record.at_s -= by_s
        elif cause.name in SHIFTS:
            record.at_s += arguments["offset_s"]
            record.onboard_s += arguments["offset_s"]
        return cause.name in _DELETIONS


def _sequence_counts(arguments: dict[str, Any], apid: int) -> set[int] | None:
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
    return {count for source, to, count in ids if source == 0 and to == apid}


def _ticks(time_s: float) -> int:
    return round(time_s * TICKS_PER_S)
