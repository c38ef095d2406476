"""Service 11: time-tagged commands."""

from bisect import insort
from typing import NamedTuple

from flatsat_core.link.pus import FailureCode, PacketError
from fsw.app import U16, U32, App, Event, FlightContext, Rejected, Severity, telemetry
from fsw.declarations import standard_request
from fsw.services.commands import Commands


class _Entry(NamedTuple):
    time: float
    source_id: int
    apid: int
    sequence_count: int
    command: str
    packet: bytes


class Schedule(App):
    """Releases each request in the first cycle at or after its on-board time.

    Requests with the same time go in the order of their insertion. A full schedule refuses more.
    """

    skipped = Event(Severity.LOW, "{command} fell due while the schedule was disabled")

    def __init__(self, flight: FlightContext) -> None:
        super().__init__(flight)
        self._entries: list[_Entry] = []
        self._capacity = flight.mission.data_handling.schedule_capacity
        self._enabled = True
        self._overflows = 0

    def start(self) -> None:
        self._commands = self.flight.app(Commands)

    @standard_request
    def enable(self) -> None:
        """Release time-tagged commands as they fall due."""
        self._enabled = True

    @standard_request
    def disable(self) -> None:
        """Discard time-tagged commands as they fall due, instead of releasing them."""
        self._enabled = False

    @standard_request
    def reset(self) -> None:
        """Delete every time-tagged command, and disable the schedule."""
        self._enabled = False
        self._entries.clear()

    @standard_request
    def insert(self, time: float, request: bytes) -> None:
        """Keep a telecommand until an on-board time. It is verified when it runs."""
        try:
            header, command, _ = self._commands.inspect(request)
        except PacketError as error:
            raise Rejected(f"the time-tagged request is not valid: {error}") from None
        if (late_s := self.flight.clock.now_s - time) > 0:
            raise Rejected(f"its time passed {late_s:.1f} s ago")
        if len(self._entries) >= self._capacity:
            self._overflows += 1
            raise Rejected(f"the schedule is full, with {self._capacity} commands")
        identity = header.source_id, header.apid, header.sequence_count
        insort(self._entries, _Entry(time, *identity, command.name, request), key=lambda e: e.time)

    @standard_request
    def delete(self, source_id: int, apid: int, sequence_count: int) -> None:
        """Delete one time-tagged command."""
        identity = source_id, apid, sequence_count
        kept = [e for e in self._entries if (e.source_id, e.apid, e.sequence_count) != identity]
        if len(kept) == len(self._entries):
            raise Rejected(f"no request {sequence_count} to APID {apid} is in the schedule")
        self._entries = kept

    @standard_request
    def report(self) -> None:
        """List the time-tagged commands."""
        self.flight.answer("schedule.summary", *(entry._asdict() for entry in self._entries))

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

    def step(self) -> None:
        while self._entries and self._entries[0].time <= self.flight.clock.now_s:
            entry = self._entries.pop(0)
            if self._enabled:
                self._commands.receive(entry.packet)
            else:
                self._commands.refuse(entry.packet, FailureCode.ABORTED, "the schedule is disabled")
                self.skipped(command=entry.command)
