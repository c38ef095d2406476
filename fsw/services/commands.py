"""Services 1 and 8: accepts requests, runs their commands, and reports on each stage."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from flatsat_core.errors import InputError
from flatsat_core.link.pus import Ack, FailureCode, PacketError, Telecommand, request_id, unpack_tc
from flatsat_core.link.pus_reports import VERIFICATION_SERVICE, Stage, Verification
from flatsat_core.mission.dictionary import CommandDef
from flatsat_core.mission.fields import LayoutError, Value
from fsw.app import U32, App, FlightContext, Rejected, telemetry

_ACK_FLAGS = {stage: Ack[stage.name] for stage in Stage}


class _Execution:
    """Follows the instructions of a request, and reports its completion when the last one ends."""

    def __init__(self, report: Callable[..., None], instructions: int) -> None:
        self._report = report
        self._remaining = instructions
        self._failure: tuple[FailureCode, str] | None = None

    def progressed(self, step: int) -> None:
        self._report(Stage.PROGRESS, step=step)

    def ended(self, failure: str | None, code: FailureCode = FailureCode.ABORTED) -> None:
        if failure is not None and self._failure is None:
            self._failure = code, failure
        self._remaining -= 1
        if not self._remaining:
            self._report(Stage.COMPLETION, *(self._failure or ()))


class Commands(App):
    """Takes every request, from the link or the schedule, to the method that carries it out."""

    rate_hz = 0

    def __init__(self, flight: FlightContext) -> None:
        super().__init__(flight)
        self._successes = dict.fromkeys(Stage, 0)
        self._failures = dict.fromkeys(Stage, 0)

    @telemetry
    def accepted(self) -> U32:
        """Requests that passed acceptance."""
        return self._successes[Stage.ACCEPTANCE]

    @telemetry
    def refused(self) -> U32:
        """Requests that failed acceptance."""
        return self._failures[Stage.ACCEPTANCE]

    @telemetry
    def completed(self) -> U32:
        """Requests that were carried out."""
        return self._successes[Stage.COMPLETION]

    @telemetry
    def failed(self) -> U32:
        """Requests that were accepted, and then failed to start or to complete."""
        return self._failures[Stage.START] + self._failures[Stage.COMPLETION]

    @telemetry
    def dictionary_hash(self) -> U32:
        """Identifies the dictionary that is on board."""
        return self.flight.dictionary.hash

    def inspect(self, packet: bytes) -> tuple[Telecommand, CommandDef, list[dict[str, Value]]]:
        """A packet's request, command and instructions; raises PacketError if it is refused."""
        dictionary = self.flight.dictionary
        request = unpack_tc(packet)
        if request.apid != dictionary.apid:
            raise PacketError(
                FailureCode.ILLEGAL_APID, f"APID {request.apid} is not ours, {dictionary.apid}"
            )
        command = dictionary.identify_command(request.service, request.subtype, request.data)
        if command is None:
            raise PacketError(
                FailureCode.UNKNOWN_COMMAND,
                f"no command is TC[{request.service},{request.subtype}] {request.data[:2].hex()}",
            )
        try:
            instructions = command.decode(request.data)
            for row in instructions:
                if isinstance(row, InputError):
                    raise row
        except LayoutError as error:
            raise PacketError(FailureCode.BAD_LENGTH, f"{command.name}: {error}") from None
        except InputError as error:
            raise PacketError(FailureCode.BAD_ARGUMENT, str(error)) from None
        if not instructions:
            raise PacketError(FailureCode.BAD_ARGUMENT, f"{command.name}: the count N is zero")
        return request, command, instructions

    def receive(self, packet: bytes) -> None:
        """Accept a request and carry it out, or refuse it."""
        try:
            request, command, instructions = self.inspect(packet)
        except PacketError as error:
            self.refuse(packet, error.code, str(error))
            return
        report = partial(self._report, request_id(packet), request.ack, request.source_id)
        report(Stage.ACCEPTANCE)
        self._run(command.name, instructions, report)

    def refuse(self, packet: bytes, code: FailureCode, reason: str) -> None:
        """Report that a request will not be carried out."""
        self._report(request_id(packet), Ack.NONE, 0, Stage.ACCEPTANCE, code, reason)

    def _run(
        self, name: str, instructions: Sequence[Mapping[str, Value]], report: Callable[..., None]
    ) -> None:
        # Only the method can tell whether it starts, yet that report comes before its own.
        outbox = self.flight.outbox
        activities, refusals = [], []
        outbox.hold()
        try:
            for values in instructions:
                try:
                    activities.append(self.flight.perform(name, values))
                except Rejected as refusal:
                    refusals.append(str(refusal))
        finally:
            held = outbox.release()
        if activities:
            report(Stage.START)
        else:
            report(Stage.START, FailureCode.REJECTED, refusals[0])
        for message in held:
            outbox.send(*message)
        if not activities:
            return
        execution = _Execution(report, len(instructions))
        for reason in refusals:
            execution.ended(reason, FailureCode.REJECTED)
        for activity in activities:
            if activity is None:
                execution.ended(None)
            else:
                activity.observe(execution)

    def _report(
        self,
        identity: bytes,
        ack: Ack,
        source_id: int,
        stage: Stage,
        code: FailureCode | None = None,
        reason: str = "",
        step: int = 0,
    ) -> None:
        report = Verification(identity, stage, code, reason, step)
        (self._successes if report.ok else self._failures)[stage] += 1
        if not report.ok or _ACK_FLAGS[stage] in ack:
            self.flight.outbox.send(
                VERIFICATION_SERVICE, report.subtype, report.encode(), source_id
            )
