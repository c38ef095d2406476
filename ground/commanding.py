"""Queues commands, hands each to COP-1 once, and follows it through its verification reports."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import takewhile

from flatsat_core.link.pus import command_packet, request_id
from flatsat_core.link.pus_reports import Answer, Stage, Verification
from flatsat_core.mission.dictionary import Dictionary
from ground.archive.writer import ArchiveWriter
from ground.command_record import WITHHELD, CommandRecord
from ground.errors import CommandFailed
from ground.gaps import Place
from ground.log import Log
from ground.request_counts import RequestCounts
from ground.sender import GROUND, sender
from ground.space_link import SpaceLink
from ground.time_tags import CLOCK_STEPS, SHIFTS, ScheduleFollower

REPORT_WITHIN_S = 20.0  # and two round trips
# Each may hold two sequence counts, so a free count always remains.
MAX_OPEN_COMMANDS = 8000

_SUCCESSES = {Stage.ACCEPTANCE: "accepted", Stage.START: "started", Stage.COMPLETION: "completed"}
# By the last stage that was reached.
_FATES = {
    "radiated": "the spacecraft's count of frames was upset before it was acknowledged",
    "acknowledged": "it reached the spacecraft, but no report on its outcome came, live or stored",
    "accepted": "it was accepted, but no further report came, live or stored",
    "started": "it started, but the computer was reset or the report of its end was lost",
}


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
    `check` raises InputError for a packet that the link cannot carry. With an `archive`, a command
    is in it before it is in the queue, and is there as radiated before COP-1 is given it.
    """

    def __init__(
        self,
        dictionary: Dictionary,
        tag: Callable[[float], float],
        check: Callable[[bytes], object],
        round_trip_s: float,
        counts: RequestCounts,
        now_s: Callable[[], float],
    ) -> None:
        self.log: Log[CommandRecord] = Log()
        self.archive: ArchiveWriter | None = None
        self.next_id = 1
        self.counts = counts
        self._dictionary = dictionary
        self._tag, self._check, self._now_s = tag, check, now_s
        self._report_within_s = REPORT_WITHIN_S + 2 * round_trip_s
        self._schedule = ScheduleFollower(dictionary.apid)
        # The ground's own commands go first, so that a long queue does not hold up lost reports.
        self._queues: dict[bool, dict[CommandRecord, list[bytes]]] = {True: {}, False: {}}
        self._open: dict[CommandRecord, tuple[int, ...]] = {}
        self._report_by_s: dict[CommandRecord, float] = {}
        self._start_stamps: dict[CommandRecord, float] = {}
        self._reset_stamp = -math.inf
        self._clock_steps: set[CommandRecord] = set()  # radiated, and not known to have ended
        # By request id, of which there is one for each sequence count.
        self._requests: dict[bytes, _Request] = {}

    @property
    def expecting(self) -> bool:
        """Whether a command waits to be radiated, or a report on one is due."""
        return bool(self._report_by_s or self._queues[False] or self._queues[True])

    @property
    def owes_operators(self) -> bool:
        """As `expecting`, of the commands that were not automatic."""
        return bool(self._queues[False]) or not all(each.automatic for each in self._report_by_s)

    def submit(
        self,
        name: str,
        arguments: Mapping[str, object],
        at_s: float | None = None,
        automatic: bool = False,
        key: str = "",
    ) -> CommandRecord:
        """Queue a command; raises InputError unless the dictionary allows it."""
        values = self._dictionary.commands[name].check(arguments)
        if len(self._open) >= MAX_OPEN_COMMANDS and not automatic:
            raise CommandFailed(name, f"{MAX_OPEN_COMMANDS} commands are already unfinished")
        counts = [self.counts.take()]
        packets = [command_packet(self._dictionary, name, values, counts[0])]
        if at_s is not None:
            counts.append(self.counts.take())
            packets.append(self._insertion(packets[0], self._tag(at_s), counts[1]))
        self._check(packets[-1])
        if name == "link.load_key":
            values = values | {"wrapped": WITHHELD}
        record = CommandRecord(name, values, counts[0], at_s, automatic, {"queued": self._now_s()})
        record.id, record.sender = self.next_id, GROUND if automatic else sender()
        record.key = key
        self.next_id += 1
        if self.archive:
            with self.archive.at_once(synced=not automatic):
                self.archive.command(record, packets[0], None if at_s is None else counts[1])
                self.archive.stage(record, "queued", record.t_s)
        self._take_on(record, packets, counts)
        return record

    def restore(self, record: CommandRecord, packet: bytes, insertion_count: int | None) -> None:
        """Take over an earlier ground's unfinished command. Only a queued one will be radiated."""
        packets, counts = [packet], [record.sequence_count]
        if insertion_count is not None:
            counts.append(insertion_count)
            packets.append(self._insertion(packet, 0.0, insertion_count))
        self._take_on(record, packets, counts)
        if record.stage != "queued":
            for each in packets:
                self._requests[request_id(each)].earliest_stamp = -math.inf
            if "scheduled" in record.stages:
                self._schedule.inserted(record, Place(-math.inf, 0))
            if record.stage == "started":
                self._start_stamps[record] = 0.0
            if record.name in CLOCK_STEPS and record.at_s is None:
                self._clock_steps.add(record)
            if self._has_report_due(record):
                self._expect_report(record)

    def give_up(self, record: CommandRecord, reason: str) -> None:
        """End a command for a reason: as cancelled if it is queued, or else as lost."""
        queued = record.stage == "queued"
        self._queues[record.automatic].pop(record, None)
        self._reach(record, "cancelled" if queued else "lost", self._now_s(), reason)

    def withdraw(self, record: CommandRecord) -> None:
        """Cancel a command unless it has been radiated."""
        if record.stage == "queued":
            self.give_up(record, "withdrawn before it was radiated")

    def abandon(self, record: CommandRecord) -> None:
        """Stop expecting a command to finish. A report that comes later still counts."""
        self.withdraw(record)
        if not record.done:
            self._reach(record, "lost", self._now_s(), "its end was not heard")

    def radiate(self, link: SpaceLink, newest_stamp: float) -> None:
        """Send from the queue. What COP-1 cannot send at once stays, and can still be withdrawn."""
        now_s = self._now_s()
        link.radiate(now_s, expedited=False)
        for queue in self._queues.values():
            while queue and link.ready:
                record = next(iter(queue))
                if record.at_s is not None and self._clock_steps:
                    break  # its tag must be written for the clock that it will find
                packets = queue.pop(record)
                for packet in packets:
                    self._requests[request_id(packet)].earliest_stamp = newest_stamp
                if record.at_s is not None:
                    record.onboard_s = self._tag(record.at_s)
                    count = self._open[record][1]
                    packets[1] = self._insertion(packets[0], record.onboard_s, count)
                elif record.name in CLOCK_STEPS:
                    self._clock_steps.add(record)
                self._reach(record, "radiated", now_s)
                link.send(packets[-1], tag=record)
        link.radiate(now_s)

    def settle(self, record: CommandRecord, arrived: bool) -> None:
        """Take COP-1's word on a command: it has arrived, or else that cannot be known."""
        if record.stage == "radiated":
            self._expect_report(record)
        if arrived:
            self._reach(record, "acknowledged", self._now_s())

    def contact_began(self, from_s: float) -> None:
        self._report_by_s = dict.fromkeys(self._report_by_s, from_s + self._report_within_s)

    def computer_restarted(self, stamp: float) -> None:
        """What had started before a reset has either ended by then, or never will."""
        self._reset_stamp = max(self._reset_stamp, stamp)
        for record, start_stamp in self._start_stamps.items():
            if start_stamp < stamp:
                self._expect_report(record)

    def expire(self, heard_to_s: float, reports_owed: Callable[[], bool]) -> None:
        """Give up on the commands whose report was due by a time, and is not even in the stores."""
        deadlines = self._report_by_s.items()
        overdue = [record for record, _ in takewhile(lambda due: due[1] <= heard_to_s, deadlines)]
        if overdue and not reports_owed():
            for record in overdue:
                fate = _FATES.get(record.stage, _FATES["acknowledged"])
                doubt = "finished" if record.stage == "started" else "ran"
                reason = f"{fate}; whether it {doubt} is not known, and it was not sent again"
                self._reach(record, "lost", self._now_s(), reason)

    def record_of(self, report: Verification, stamp: float) -> CommandRecord | None:
        """The command that a report is on, if it is one of ours."""
        request = self._requests.get(report.request_id)
        return request.record if request and stamp >= request.earliest_stamp else None

    def verify(self, report: Verification, place: Place, t_s: float) -> None:
        """Take a report that has a `record_of`, live or stored, in any order."""
        request = self._requests[report.request_id]
        record = request.record
        if record.stages.pop("lost", None) is not None:
            record.failure = ""
            self._open[record] = (record.sequence_count,)
            self.counts.in_use.add(record.sequence_count)
        deleted = []
        if report.code is not None:
            self._reach(record, "failed", t_s, report.reason or report.code.name.lower())
        elif request.insertion:
            if report.stage is Stage.COMPLETION:
                self._reach(record, "scheduled", t_s)
                deleted = self._schedule.inserted(record, place)
                self._note_changes([record])
        elif report.stage is Stage.PROGRESS:
            record.step = max(record.step, report.step)
        else:
            if report.stage is Stage.START:
                self._start_stamps[record] = place.stamp
                deleted = self._schedule.started(record, place, t_s, self._open)
                if record.name in (*SHIFTS, *CLOCK_STEPS):
                    self._note_changes(each for each in self._open if each.stage == "scheduled")
            self._reach(record, _SUCCESSES[report.stage], t_s)
        for gone, cause, at_s in deleted:
            self._reach(gone, "cancelled", at_s, f"deleted on board by {cause.name}")
        if self._has_report_due(record):
            self._expect_report(record)
        else:
            self._report_by_s.pop(record, None)

    def answer(self, report: Answer, started: CommandRecord | None) -> None:
        """`started` is the command whose start came before the answer, in the same cycle."""
        if report.name == "memory.dumped":  # a long dump goes on over many cycles
            dumps = (r for r in self._open if r.name == "memory.dump" and r.stage == "started")
            started = next(dumps, started)
        if started:
            started.answer += report.rows
            if started.done:
                self._note_changes([started])

    def _take_on(self, record: CommandRecord, packets: list[bytes], counts: list[int]) -> None:
        for index, packet in enumerate(packets):
            self._requests[request_id(packet)] = _Request(record, index > 0)
        self._open[record] = tuple(counts)
        self.counts.in_use.update(counts)
        if record.stage == "queued":
            self._queues[record.automatic][record] = packets
        self.log.append(record)

    def _note_changes(self, records: Iterable[CommandRecord]) -> None:
        if self.archive:
            for record in records:
                self.archive.command_changed(record)

    def _insertion(self, request: bytes, onboard_s: float, count: int) -> bytes:
        insertion = {"time": onboard_s, "request": request}
        return command_packet(self._dictionary, "schedule.insert", insertion, count)

    def _has_report_due(self, record: CommandRecord) -> bool:
        """Only in the schedule, or while it runs, can a command be silent for long."""
        if record.stage == "started":
            cut_short = self._start_stamps.get(record, -math.inf) < self._reset_stamp
            return cut_short or record in self._clock_steps
        return not record.done and record.stage != "scheduled"

    def _expect_report(self, record: CommandRecord) -> None:
        self._report_by_s.pop(record, None)  # to keep them in the order of their deadlines
        self._report_by_s[record] = self._now_s() + self._report_within_s

    def _reach(self, record: CommandRecord, stage: str, t_s: float, failure: str = "") -> None:
        record.reach(stage, t_s)
        record.failure = failure or record.failure
        if self.archive and stage in ("radiated", "cancelled"):
            # A ground that starts again must not find it still queued.
            with self.archive.at_once(synced=not record.automatic):
                self.archive.stage(record, stage, self._now_s())
        elif self.archive:
            self.archive.stage(record, stage, self._now_s())
        if record.done:
            self._report_by_s.pop(record, None)
            self._start_stamps.pop(record, None)
            self._clock_steps.discard(record)
            self.counts.in_use.difference_update(self._open.pop(record, ()))
