"""Queues commands, radiates each once, and follows it through its verification reports."""

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field

from flatsat_core.link.pus import SEQUENCE_COUNTS, command_packet, request_id
from flatsat_core.link.pus_reports import Answer, Stage, Verification
from flatsat_core.mission.dictionary import Dictionary
from flatsat_core.mission.fields import Value
from ground.errors import CommandFailed
from ground.log import Log
from ground.space_link import SpaceLink

ACKNOWLEDGE_WITHIN_S = 20.0
# Each may hold two sequence counts, so a free count always remains.
MAX_OPEN_COMMANDS = 8000

_TRANSMIT_AHEAD_S = 1.0
_ENDS = ("completed", "failed", "lost", "cancelled")
_ORDER = ("queued", "radiated", "scheduled", "accepted", "started", *_ENDS)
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
    """Whether the ground sent it by itself, to dump a store."""
    stages: dict[str, float] = field(default_factory=dict)
    """Each stage reached, in order, with when. The on-board clock times what happens on board."""
    failure: str = ""
    step: int = 0
    """The last step that it reported progress on."""
    answer: list[dict[str, Value]] = field(default_factory=list)
    """The rows of the report that it asked for."""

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
class _Unacknowledged:
    deadline_s: float
    interrupted: bool = False
    """Contact broke after it was radiated, so its reports may be in a store."""


class Commander:
    """A command beyond MAX_OPEN_COMMANDS unfinished ones is refused."""

    def __init__(self, dictionary: Dictionary, epoch_onboard_s: float) -> None:
        self.log: Log[CommandRecord] = Log()
        self._dictionary = dictionary
        self._epoch_onboard_s = epoch_onboard_s
        self._count = -1
        self._queue: deque[tuple[CommandRecord, bytes]] = deque()
        self._open: dict[CommandRecord, tuple[int, ...]] = {}
        self._counts_in_use: set[int] = set()
        self._unacknowledged: dict[CommandRecord, _Unacknowledged] = {}
        # By request id, of which there is one for each sequence count: the record, and whether
        # the request is the insertion that carries it.
        self._requests: dict[bytes, tuple[CommandRecord, bool]] = {}
        self._last_started: CommandRecord | None = None

    @property
    def expecting(self) -> bool:
        """Whether an acknowledgement is due."""
        return bool(self._unacknowledged)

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
            insertion = {"time": self._epoch_onboard_s + at_s, "request": packets[0]}
            packets.append(
                command_packet(self._dictionary, "schedule.insert", insertion, counts[1])
            )
        record = CommandRecord(name, values, counts[0], at_s, automatic, {"queued": now_s})
        for index, packet in enumerate(packets):
            self._requests[request_id(packet)] = record, index > 0
        self._open[record] = tuple(counts)
        self._counts_in_use.update(counts)
        self._queue.append((record, packets[-1]))
        self.log.append(record)
        return record

    def withdraw(self, record: CommandRecord, now_s: float) -> None:
        """Cancel a command unless it has been radiated."""
        if record.stage == "queued":
            self._queue = deque(entry for entry in self._queue if entry[0] is not record)
            self._reach(record, "cancelled", now_s, "withdrawn before it was radiated")

    def abandon(self, record: CommandRecord, now_s: float) -> None:
        """Stop expecting a command to finish. A report that comes later still counts."""
        self.withdraw(record, now_s)
        if not record.done:
            self._reach(record, "lost", now_s, "its end was not heard")

    def radiate(self, link: SpaceLink, now_s: float) -> None:
        """Send from the queue, keeping the rest back so that a broken pass loses few."""
        while self._queue and link.backlog_s() < _TRANSMIT_AHEAD_S:
            record, packet = self._queue.popleft()
            link.send(packet)
            self._reach(record, "radiated", now_s)
            deadline_s = now_s + link.backlog_s() + ACKNOWLEDGE_WITHIN_S
            self._unacknowledged[record] = _Unacknowledged(deadline_s)

    def contact_began(self, now_s: float) -> None:
        for record in self._unacknowledged:
            self._unacknowledged[record] = _Unacknowledged(now_s + ACKNOWLEDGE_WITHIN_S, True)

    def expire(self, now_s: float, replaying: bool) -> None:
        """In contact, give up on the commands whose acknowledgement is overdue."""
        overdue = []
        for record, wait in self._unacknowledged.items():
            if wait.interrupted and replaying:
                wait.deadline_s = now_s + ACKNOWLEDGE_WITHIN_S
            elif now_s >= wait.deadline_s:
                overdue.append(record)
        for record in overdue:
            reason = (
                f"it was radiated at t = {record.stages['radiated']:.1f} s, and no acceptance "
                f"report came in {ACKNOWLEDGE_WITHIN_S:g} s of contact; it was not sent again"
            )
            self._reach(record, "lost", now_s, reason)

    def verify(self, report: Verification, t_s: float) -> None:
        """Take a verification report, live or stored, in any order."""
        record, insertion = self._requests.get(report.request_id, (None, False))
        if record is None or "radiated" not in record.stages:
            return
        self._unacknowledged.pop(record, None)
        if record.stages.pop("lost", None) is not None:
            record.failure = ""
            self._open[record] = (record.sequence_count,)
            self._counts_in_use.add(record.sequence_count)
        if report.code is not None:
            self._reach(record, "failed", t_s, report.reason or report.code.name.lower())
        elif insertion:
            if report.stage is Stage.COMPLETION:
                self._reach(record, "scheduled", t_s)
        elif report.stage is Stage.PROGRESS:
            record.step = max(record.step, report.step)
        else:
            self._reach(record, _SUCCESSES[report.stage], t_s)
            if report.stage is Stage.START:
                self._last_started = record
            elif report.stage is Stage.COMPLETION:
                self._cancel_deleted(record, t_s)

    def answer(self, report: Answer, t_s: float) -> None:
        """An answer names no request; it follows its request's start, in the same cycle."""
        record = self._last_started
        if record and math.isclose(record.stages["started"], t_s, abs_tol=1e-6):
            record.answer += report.rows

    def _cancel_deleted(self, cause: CommandRecord, t_s: float) -> None:
        if cause.name not in ("schedule.delete", "schedule.reset"):
            return
        count = cause.arguments.get("sequence_count")
        for record in list(self._open):
            on_board = record.stage == "scheduled" and record.stages["scheduled"] <= t_s
            if on_board and (record.at_s or 0.0) > t_s and count in (None, record.sequence_count):
                self._reach(record, "cancelled", t_s, f"deleted on board by {cause.name}")

    def _reach(self, record: CommandRecord, stage: str, t_s: float, failure: str = "") -> None:
        stages = record.stages | {stage: t_s}
        record.stages = {name: stages[name] for name in _ORDER if name in stages}
        record.failure = failure or record.failure
        if record.done:
            self._unacknowledged.pop(record, None)
            self._counts_in_use.difference_update(self._open.pop(record, ()))

    def _next_count(self) -> int:
        while True:
            self._count = (self._count + 1) % SEQUENCE_COUNTS
            if self._count not in self._counts_in_use:
                return self._count
