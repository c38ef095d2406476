"""Service 11: time-tagged commands."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial

from flatsat_core.link.time_code import LATEST_S
from flatsat_core.storage.medium import MediumError
from fsw.answers import in_parts
from fsw.app import (
    U16,
    U32,
    App,
    Event,
    FailureCode,
    FlightContext,
    Parameter,
    Rejected,
    Severity,
    telemetry,
)
from fsw.declarations import InstructionsRejected, standard_request
from fsw.services.commands import Commands
from fsw.services.timeline import Entry, RequestId, Timeline

RequestIds = Sequence[Mapping[str, int]]

_SUMMARY, _DETAILS = "schedule.summary", "schedule.details"
# Beyond the one cycle that any release may be late by.
_ON_TIME_S = 1.0
_LONGEST_SETTLING_S = 5.0


class Schedule(App):
    """Releases each request in the first cycle at or after its on-board time, and never twice.

    Requests with the same time go in the order of their insertion. A full schedule refuses more.
    """

    late_limit_s = Parameter(
        30.0, unit="s", low=0, description="A command found later than this is not released"
    )
    skipped = Event(Severity.LOW, "{command} fell due while the schedule was disabled")
    late = Event(Severity.LOW, "{command} was released {late_s:.1f} s late")
    missed = Event(Severity.MEDIUM, "{command} was found {late_s:.1f} s late, and was not released")
    discarded = Event(Severity.HIGH, "Time-tagged {command} was discarded: {reason}")
    damaged = Event(Severity.HIGH, "The kept schedule is damaged, and has been disabled")

    def __init__(self, flight: FlightContext) -> None:
        super().__init__(flight)
        self._kept = flight.ledger("schedule")
        self._timeline = Timeline(self._kept, flight.dictionary)
        self._entries = self._timeline.entries
        self._enabled: bool = self._kept.get("enabled", True)
        self._capacity = flight.mission.data_handling.schedule_capacity
        self._overflows = 0
        self._release_from_s = 0.0
        if flight.boot_cause == "take_over":
            # What fell due meanwhile would be refused until the drivers have heard the devices.
            slowest_s = max(1 / device.rate_hz for device in flight.mission.devices.values())
            wait_s = min(slowest_s, _LONGEST_SETTLING_S) + 1.5 * flight.cycle_s
            self._release_from_s = flight.booted_s + wait_s

    def start(self) -> None:
        self._commands = self.flight.app(Commands)
        if self._kept.damaged:
            # A request that has run, or was deleted, may be back.
            self._enabled = False
            self.damaged()
            with suppress(MediumError):
                self.disable()
        for entry, error in self._timeline.unfit.items():
            self._discard(entry, error.code, str(error))
        with suppress(MediumError):
            self._timeline.remove(list(self._timeline.unfit))

    @standard_request
    def enable(self) -> None:
        """Release time-tagged commands as they fall due."""
        self._kept["enabled"] = self._enabled = True

    @standard_request
    def disable(self) -> None:
        """Discard time-tagged commands as they fall due, instead of releasing them."""
        self._kept["enabled"] = self._enabled = False

    @standard_request
    def reset(self) -> None:
        """Delete every time-tagged command, and disable the schedule."""
        self._timeline.remove(self._entries, enabled=False)
        self._enabled = False

    @standard_request
    def insert(self, time: float, request: bytes) -> None:
        """Keep a telecommand until an on-board time. It is verified when it runs."""
        command = self._commands.vet(request, "the time-tagged request").command
        if (late_s := self.flight.clock.now_s - time) > 0:
            raise Rejected(f"its time passed {late_s:.1f} s ago", FailureCode.TOO_LATE)
        if len(self._entries) >= self._capacity:
            self._overflows += 1
            raise Rejected(
                f"the schedule is full, with {self._capacity} commands", FailureCode.FULL
            )
        self._timeline.add(time, command.name, request)

    @standard_request
    def delete(self, **request_id: int) -> None:
        """Delete a time-tagged command."""
        self._for_requests([request_id], self._timeline.remove)

    @standard_request
    def delete_window(self, window: str, **ends: float) -> None:
        """Delete the time-tagged commands in a window of on-board time."""
        self._timeline.remove(self._between(**ends))

    @standard_request
    def shift(self, offset_s: float, requests: RequestIds) -> None:
        """Move time-tagged commands; none moves if one would be in the past."""
        self._for_requests(requests, partial(self._shift, offset_s))

    @standard_request
    def shift_window(self, offset_s: float, window: str, **ends: float) -> None:
        """Move the time-tagged commands in a window; none moves if one would be in the past."""
        self._shift(offset_s, self._between(**ends))

    @standard_request
    def shift_all(self, offset_s: float) -> None:
        """Move every time-tagged command; none moves if one would be in the past."""
        self._shift(offset_s, self._entries)

    @standard_request
    def report(self) -> None:
        """List the time-tagged commands."""
        self._list(_SUMMARY, self._entries)

    @standard_request
    def report_requests(self, requests: RequestIds) -> None:
        """List some time-tagged commands."""
        self._for_requests(requests, partial(self._list, _SUMMARY))

    @standard_request
    def report_window(self, window: str, **ends: float) -> None:
        """List the time-tagged commands in a window of on-board time."""
        self._list(_SUMMARY, self._between(**ends))

    @standard_request
    def detail(self) -> None:
        """Send down the time-tagged commands, whole."""
        self._list(_DETAILS, self._entries)

    @standard_request
    def detail_requests(self, requests: RequestIds) -> None:
        """Send down some time-tagged commands, whole."""
        self._for_requests(requests, partial(self._list, _DETAILS))

    @standard_request
    def detail_window(self, window: str, **ends: float) -> None:
        """Send down the time-tagged commands in a window of on-board time, whole."""
        self._list(_DETAILS, self._between(**ends))

    @telemetry
    def enabled(self) -> bool:
        """Whether commands are released as they fall due."""
        return self._enabled

    @telemetry
    def pending(self) -> U16:
        """Time-tagged commands that are waiting."""
        return len(self._entries)

    @telemetry
    def overflows(self) -> U32:
        """Commands refused because the schedule was full."""
        return self._overflows

    def follow_clock(self, by_s: float) -> None:
        """Move every command with a step of the clock, even one that is due now."""
        self._timeline.shift(self._entries, by_s)

    def next_work_s(self) -> float:
        return self.flight.clock.monotonic_at(self._entries[0].time) if self._entries else math.inf

    def step(self) -> None:
        while self._entries and self._entries[0].time <= self.flight.clock.now_s:
            if self.flight.clock.monotonic_s < self._release_from_s:
                return
            entry = self._entries[0]
            try:
                self._timeline.remove_first()
            except MediumError as error:
                self._discard(entry, FailureCode.MEDIUM_FAILED, str(error))
            else:
                self._release(entry)

    def _release(self, entry: Entry) -> None:
        late_s = self.flight.clock.now_s - entry.time
        refuse = partial(self._commands.refuse, entry.request)
        if not self._enabled:
            refuse(FailureCode.ABORTED, "the schedule is disabled")
            self.skipped(command=entry.command)
        elif late_s > self.flight.cycle_s + max(self.late_limit_s, _ON_TIME_S):
            refuse(FailureCode.TOO_LATE, f"it was found {late_s:.1f} s after its time")
            self.missed(command=entry.command, late_s=late_s)
        else:
            if late_s > self.flight.cycle_s + _ON_TIME_S:
                self.late(command=entry.command, late_s=late_s)
            self._commands.release(entry.request)

    def _discard(self, entry: Entry, code: FailureCode, reason: str) -> None:
        self._commands.refuse(entry.request, code, reason)
        self.discarded(command=entry.command, reason=reason)

    def _between(self, start: float = 0.0, end: float = LATEST_S) -> list[Entry]:
        if start > end:
            raise Rejected("the window starts after its end", FailureCode.BAD_ARGUMENT)
        return [entry for entry in self._entries if start <= entry.time <= end]

    def _for_requests(self, requests: RequestIds, act: Callable[[list[Entry]], None]) -> None:
        if not requests:
            raise Rejected("it names no request", FailureCode.BAD_ARGUMENT)
        wanted = dict.fromkeys(RequestId(**request) for request in requests)
        found = [entry for entry in self._entries if entry.request_id in wanted]
        if found:
            act(found)
        there = {entry.request_id for entry in found}
        reason = "no request {0.sequence_count} to APID {0.apid} is in the schedule"
        refusals = [
            Rejected(reason.format(each), FailureCode.NOT_FOUND)
            for each in wanted
            if each not in there
        ]
        if refusals:
            raise InstructionsRejected(refusals, some_done=bool(found))

    def _shift(self, offset_s: float, entries: Sequence[Entry]) -> None:
        if not entries:
            return
        first, last = entries[0], entries[-1]
        if (past_s := self.flight.clock.now_s - first.time - offset_s) > 0:
            raise Rejected(
                f"it would put {first.command} {past_s:.1f} s in the past", FailureCode.TOO_LATE
            )
        if last.time + offset_s > LATEST_S:
            raise Rejected(
                f"it would put {last.command} beyond on-board time", FailureCode.BAD_ARGUMENT
            )
        self._timeline.shift(entries, offset_s)

    def _list(self, report: str, entries: Sequence[Entry]) -> None:
        rows = ({"time": e.time, "request": e.request, **e.request_id._asdict()} for e in entries)
        for part in in_parts(self.flight.dictionary.reports[report].fields, rows):
            self.flight.answer(report, *part)
