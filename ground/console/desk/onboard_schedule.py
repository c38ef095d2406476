"""The on-board schedule: its last listing, brought up to date by the commands since."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from flatsat_core.errors import InputError
from flatsat_core.link.pus import unpack_tc
from flatsat_core.link.pus_requests import read_request
from flatsat_core.link.time_code import LATEST_S
from flatsat_core.mission.dictionary import Dictionary
from ground.command_record import CommandRecord, call_text
from ground.console import views
from ground.time_correlation import TimeCorrelation

LISTING = "schedule.detail"

_DELETIONS = ("schedule.delete", "schedule.delete_window", "schedule.reset")
_SHIFTS = ("schedule.shift", "schedule.shift_window", "schedule.shift_all")


@dataclass(frozen=True)
class Entry:
    source_id: int
    sequence_count: int
    onboard_s: float
    text: str
    sender: str = ""
    record: CommandRecord | None = None
    """For a time tag of this ground's, whose record follows shifts and deletions by itself."""


class KnownSchedule:
    def __init__(self, dictionary: Dictionary, log: Iterable[CommandRecord]) -> None:
        self.reported_s: float | None = None
        self._dictionary = dictionary
        self._entries: dict[tuple[int, int], Entry] = {}
        for t_s, record, inserted in sorted(_changes(log), key=lambda change: change[0]):
            if inserted:
                text = call_text(record.name, record.arguments)
                self._add(Entry(0, record.sequence_count, 0.0, text, record.sender, record))
            else:
                self._apply(t_s, record)

    def pending(self, clock: TimeCorrelation, now_s: float) -> list[tuple[float, Entry]]:
        """With their times of release, soonest first."""
        timed = [
            (entry.record.at_s or 0.0 if entry.record else clock.to_ground(entry.onboard_s), entry)
            for entry in self._entries.values()
            if not entry.record or entry.record.stage == "scheduled"
        ]
        return sorted((each for each in timed if each[0] > now_s), key=lambda each: each[0])

    def view(self, clock: TimeCorrelation, now_s: float) -> views.OnboardSchedule:
        entries = [
            # Rounded, since each time report moves the correlation by some microseconds.
            views.ScheduleEntry(round(at_s, 2), entry.text, entry.sequence_count, entry.sender)
            for at_s, entry in self.pending(clock, now_s)
        ]
        return views.OnboardSchedule(entries, self.reported_s)

    def _apply(self, t_s: float, record: CommandRecord) -> None:
        rows: list[Any] = self._dictionary.commands[record.name].instructions(record.arguments)
        if record.name == LISTING:
            before, self._entries, self.reported_s = self._entries, {}, t_s
            for entry in self._carried(record.answer, ""):
                known = before.get((entry.source_id, entry.sequence_count))
                self._add(replace(known, onboard_s=entry.onboard_s) if known else entry)
        elif record.name == "schedule.insert":
            for entry in self._carried(rows, record.sender):
                self._add(entry)
        elif record.name in (*_DELETIONS, *_SHIFTS):
            for key, entry in list(self._entries.items()):
                if entry.record or not _is_named(entry, rows):
                    continue
                if record.name in _DELETIONS:
                    del self._entries[key]
                else:
                    self._add(replace(entry, onboard_s=entry.onboard_s + rows[0]["offset_s"]))

    def _add(self, entry: Entry) -> None:
        self._entries[entry.source_id, entry.sequence_count] = entry

    def _carried(self, rows: list[Any], sender: str) -> Iterator[Entry]:
        for row in rows:
            try:
                header = unpack_tc(row["request"])
            except InputError:
                continue  # the spacecraft keeps no such request
            try:
                request = read_request(self._dictionary, row["request"])
                text = "; ".join(call_text(request.command.name, v) for v in request.instructions)
            except InputError:
                text = f"TC[{header.service},{header.subtype}], which the dictionary lacks"
            yield Entry(header.source_id, header.sequence_count, row["time"], text, sender)


def _changes(log: Iterable[CommandRecord]) -> Iterator[tuple[float, CommandRecord, bool]]:
    """Each with its time on board, and whether it is a time tag's insertion."""
    for record in log:
        if "scheduled" in record.stages:
            yield record.stages["scheduled"], record, True
        if record.name.startswith("schedule.") and "completed" in record.stages:
            yield record.stages["completed"], record, False


def _is_named(entry: Entry, rows: list[Any]) -> bool:
    first = rows[0]
    requests = rows if "sequence_count" in first else first.get("requests")
    if requests is None:
        return bool(first.get("start", 0.0) <= entry.onboard_s <= first.get("end", LATEST_S))
    ids = {(request["source_id"], request["sequence_count"]) for request in requests}
    return (entry.source_id, entry.sequence_count) in ids
