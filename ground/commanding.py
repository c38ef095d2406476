"""Queues commands, hands each to COP-1 once, and follows it through its verification reports."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import takewhile

from flatsat_core.link.pus import SEQUENCE_COUNTS, command_packet, request_id
from flatsat_core.link.pus_reports import Answer, Stage, Verification
from flatsat_core.mission.dictionary import Dictionary
from flatsat_core.mission.fields import Value
from ground.errors import CommandFailed
from ground.log import Log
from ground.space_link import SpaceLink
from ground.time_tags import follow_schedule

ACCEPT_WITHIN_S = 20.0  # and two round trips
# Each may hold two sequence counts, so a free count always remains.
MAX_OPEN_COMMANDS = 8000

_ENDS = ("completed", "failed", "lost", "cancelled")
_ORDER = ("queued", "radiated", "acknowledged", "scheduled", "accepted", "started", *_ENDS)
_SUCCESSES = {Stage.ACCEPTANCE: "accepted", Stage.START: "started", Stage.COMPLETION: "completed"}


def call_text(name: str, values: Mapping[str, Value]) -> str:
    """A command or an event with its values, as an operator reads it."""
    shown = {k: v.hex() if isinstance(v, bytes) else v for k, v in values.items()}
    return " ".join([name, *(f"{key}={value}" for key, value in shown.items())])


@dataclass(eq=False)
class CommandRecord:
    """A command, and what is known of it so far."""

    name: str
    arguments: dict[str, Value]
    sequence_count: int
    at_s: float | None = None
    """Its time tag."""
    automatic: bool = False
    """Whether the ground sent it by itself, as it does to dump a store."""
    stages: dict[str, float] = field(default_factory=dict)
    """Each stage reached, in order, with when. The on-board clock times what happens on board."""
    failure: str = ""
    step: int = 0
    """The last step that it reported progress on."""
    answer: list[dict[str, Value]] = field(default_factory=list)
    """The rows of the report that it asked for."""
    onboard_s: float | None = None
    """Its time tag by the on-board clock, once it has been radiated."""

    @property
    def text(self) -> str:
        tag = "" if self.at_s is None else f" at t = {self.at_s:.1f} s"
        return call_text(self.name, self.arguments) + tag

    @property
    def t_s(self) -> float:
        """When it was queued."""
        return self.stages["queued"]

    @property
    def stage(self) -> str:
        """The furthest stage reached."""
        return next(reversed(self.stages))

    @property
    def done(self) -> bool:
        return self.stage in _ENDS


@dataclass
class _Request:
    record: CommandRecord
    insertion: bool
    """Whether this is the request that carries the command into the schedule."""
    earliest_stamp: float = math.inf
    """Reports from before it was radiated are on an older request that had the same count."""


class Commander:
    """A command beyond MAX_OPEN_COMMANDS unfinished ones is refused.

    `tag` gives the on-board time for a time tag; it is asked when the command is radiated.
    `check` raises InputError for a packet that the link cannot carry.
    """

    def __init__(
        self,
        dictionary: Dictionary,
        tag: Callable[[float], float],
        check: Callable[[bytes], object],
        round_trip_s: float,
    ) -> None:
        self.log: Log[CommandRecord] = Log()
        self._dictionary = dictionary
        self._tag, self._check = tag, check
        self._accept_within_s = ACCEPT_WITHIN_S + 2 * round_trip_s
        self._count = -1
        # The ground's own commands go first, so that a long queue does not hold up lost reports.
        self._queues: dict[bool, dict[CommandRecord, list[bytes]]] = {True: {}, False: {}}
        self._open: dict[CommandRecord, tuple[int, ...]] = {}
        self._counts_in_use: set[int] = set()
        self._accept_by_s: dict[CommandRecord, float] = {}
        # By request id, of which there is one for each sequence count.
        self._requests: dict[bytes, _Request] = {}

    @property
    def expecting(self) -> bool:
        """Whether a command waits to be radiated, or its acceptance is due."""
        return bool(self._accept_by_s or self._queues[False] or self._queues[True])

    def submit(
        self,
        name: str,
        arguments: Mapping[str, object],
        now_s: float,
        at_s: float | None = None,
        automatic: bool = False,
    ) -> CommandRecord:
        """Queue a command; raises InputError unless the dictionary allows it."""
        values = self._dictionary.commands[name].check(arguments)
        if len(self._open) >= MAX_OPEN_COMMANDS and not automatic:
            raise CommandFailed(name, f"{MAX_OPEN_COMMANDS} commands are already unfinished")
        counts = [self._next_count()]
        packets = [command_packet(self._dictionary, name, values, counts[0])]
        if at_s is not None:
            counts.append(self._next_count())
            packets.append(self._insertion(packets[0], self._tag(at_s), counts[1]))
        self._check(packets[-1])
        if name == "link.load_key":
            values = values | {"wrapped": "(withheld)"}
        record = CommandRecord(name, values, counts[0], at_s, automatic, {"queued": now_s})
        for index, packet in enumerate(packets):
            self._requests[request_id(packet)] = _Request(record, index > 0)
        self._open[record] = tuple(counts)
        self._counts_in_use.update(counts)
        self._queues[automatic][record] = packets
        self.log.append(record)
        return record

    def withdraw(self, record: CommandRecord, now_s: float) -> None:
        """Cancel a command unless it has been radiated."""
        if record.stage == "queued":
            del self._queues[record.automatic][record]
            self._reach(record, "cancelled", now_s, "withdrawn before it was radiated")

    def abandon(self, record: CommandRecord, now_s: float) -> None:
        """Stop expecting a command to finish. A report that comes later still counts."""
        self.withdraw(record, now_s)
        if not record.done:
            self._reach(record, "lost", now_s, "its end was not heard")

    def radiate(self, link: SpaceLink, now_s: float, newest_stamp: float) -> None:
        """Send from the queue. What COP-1 cannot send at once stays, and can still be withdrawn."""
        link.radiate(now_s)
        for queue in self._queues.values():
            while queue and link.ready:
                packets = queue.pop(record := next(iter(queue)))
                for packet in packets:
                    self._requests[request_id(packet)].earliest_stamp = newest_stamp
                if record.at_s is not None:
                    record.onboard_s = self._tag(record.at_s)
                    count = self._open[record][1]
                    packets[1] = self._insertion(packets[0], record.onboard_s, count)
                self._reach(record, "radiated", now_s)
                link.send(packets[-1], tag=record)

    def settle(self, record: CommandRecord, arrived: bool, now_s: float) -> None:
        """Take COP-1's word on a command: it has arrived, or else that cannot be known."""
        unreported = record.stage == "radiated"
        if arrived:
            self._reach(record, "acknowledged", now_s)
        if unreported:
            self._accept_by_s[record] = now_s + self._accept_within_s

    def contact_began(self, now_s: float) -> None:
        self._accept_by_s = dict.fromkeys(self._accept_by_s, now_s + self._accept_within_s)

    def expire(self, now_s: float, reports_owed: Callable[[], bool]) -> None:
        """In contact, give up on the commands of which not even the stores have a report."""
        overdue = [r for r, _ in takewhile(lambda due: due[1] <= now_s, self._accept_by_s.items())]
        if not overdue or reports_owed():
            return
        for record in overdue:
            fate = (
                "it reached the spacecraft, but no report on it came, live or stored"
                if "acknowledged" in record.stages
                else "the spacecraft's count of frames was upset before it was acknowledged"
            )
            reason = f"{fate}; whether it ran is not known, and it was not sent again"
            self._reach(record, "lost", now_s, reason)

    def record_of(self, report: Verification, stamp: float) -> CommandRecord | None:
        """The command that a report is on, if it is one of ours."""
        request = self._requests.get(report.request_id)
        return request.record if request and stamp >= request.earliest_stamp else None

    def verify(self, report: Verification, t_s: float) -> None:
        """Take a report that has a `record_of`, live or stored, in any order."""
        request = self._requests[report.request_id]
        record = request.record
        self._accept_by_s.pop(record, None)
        if record.stages.pop("lost", None) is not None:
            record.failure = ""
            self._open[record] = (record.sequence_count,)
            self._counts_in_use.add(record.sequence_count)
        if report.code is not None:
            self._reach(record, "failed", t_s, report.reason or report.code.name.lower())
        elif request.insertion:
            if report.stage is Stage.COMPLETION:
                self._reach(record, "scheduled", t_s)
        elif report.stage is Stage.PROGRESS:
            record.step = max(record.step, report.step)
        else:
            self._reach(record, _SUCCESSES[report.stage], t_s)
            if report.stage is Stage.START:
                apid = self._dictionary.apid
                for gone in follow_schedule(record, self._open, t_s, apid):
                    self._reach(gone, "cancelled", t_s, f"deleted on board by {record.name}")

    def answer(self, report: Answer, started: CommandRecord | None) -> None:
        """`started` is the command whose start came before the answer, in the same cycle."""
        if report.name == "memory.dumped":  # a long dump goes on over many cycles
            dumps = (r for r in self._open if r.name == "memory.dump" and r.stage == "started")
            started = next(dumps, started)
        if started:
            started.answer += report.rows

    def _insertion(self, request: bytes, onboard_s: float, count: int) -> bytes:
        insertion = {"time": onboard_s, "request": request}
        return command_packet(self._dictionary, "schedule.insert", insertion, count)

    def _reach(self, record: CommandRecord, stage: str, t_s: float, failure: str = "") -> None:
        stages = record.stages | {stage: t_s}
        record.stages = {name: stages[name] for name in _ORDER if name in stages}
        record.failure = failure or record.failure
        if record.done:
            self._accept_by_s.pop(record, None)
            self._counts_in_use.difference_update(self._open.pop(record, ()))

    def _next_count(self) -> int:
        while True:
            self._count = (self._count + 1) % SEQUENCE_COUNTS
            if self._count not in self._counts_in_use:
                return self._count
