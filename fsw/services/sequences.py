"""Service 21: sequences of requests, with delays between them."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from flatsat_core.file_paths import join
from flatsat_core.link.portable_requests import require_armed
from flatsat_core.link.pus import PacketError
from flatsat_core.link.pus_layouts.sequences import STEPS
from flatsat_core.link.pus_requests import hazards_among
from flatsat_core.link.sequence_file import (
    MAX_FILE_OCTETS,
    Step,
    checksum,
    pack_sequence,
    rows_of,
    steps_of,
    unpack_sequence,
)
from flatsat_core.storage.medium import MediumError
from fsw.answers import in_parts
from fsw.app import U8, U16, App, Event, FailureCode, FlightContext, Rejected, Severity, telemetry
from fsw.declarations import standard_request
from fsw.services.commands import Commands
from fsw.services.files import Files

MAX_SEQUENCES = 32
MAX_RELEASES_A_CYCLE = 16  # of each sequence

# Delays are rounded to ticks of 15 µs, which must not put a step a whole cycle back.
_ROUNDING_S = 1e-3


@dataclass
class _Run:
    due_s: float
    callers: tuple[str, ...]
    """The sequences that led to this one, and its own name last."""
    released: int = 0


def _requests(steps: Sequence[Step]) -> list[bytes]:
    return [step.request for step in steps]


class Sequences(App):
    """Releases each step when the delays before it have passed, whatever came of the last.

    Sequences are kept over a reset, which leaves them inactive.
    """

    finished = Event(Severity.INFO, "Sequence {sequence} has finished")
    step_failed = Event(Severity.MEDIUM, "Step {step} of {sequence} failed: {reason}", step=U16)
    interrupted = Event(Severity.HIGH, "Sequence {sequence} was running when the computer stopped")
    discarded = Event(Severity.HIGH, "Sequence {sequence} was discarded: {reason}")

    def __init__(self, flight: FlightContext) -> None:
        super().__init__(flight)
        self._kept = flight.ledger("sequences")
        self._active = flight.ledger("active_sequences")
        self._loaded: dict[str, list[Step]] = {}
        self._runs: dict[str, _Run] = {}
        self._callers: tuple[str, ...] = ()

    def start(self) -> None:
        self._commands = self.flight.app(Commands)
        for name in self._active:
            self.interrupted(sequence=name)
        self._note_runs()
        for name, record in list(self._kept.items()):
            try:
                steps = unpack_sequence(bytes.fromhex(record["file"]), self.flight.dictionary)
                require_armed(self.flight.dictionary, _requests(steps), record["armed"])
                self._loaded[name] = steps
            except PacketError as error:
                self.discarded(sequence=name, reason=str(error))
                with suppress(MediumError):
                    del self._kept[name]

    @standard_request
    def load(self, sequence: str, steps: Sequence[Mapping[str, object]]) -> None:
        """Keep a sequence of telecommands. Each is verified when it runs."""
        self._admit(sequence, parsed := steps_of(steps))
        self._keep(sequence, parsed)

    @standard_request
    def load_file(self, sequence: str, repository: str, name: str) -> None:
        """Keep the sequence that is in a file on board."""
        self._load_file("sequences.load_file", sequence, repository, name)

    @standard_request
    def run_file(self, sequence: str, repository: str, name: str) -> None:
        """Keep the sequence that is in a file on board, and start it."""
        self._refuse_recursion(sequence)
        self._load_file("sequences.run_file", sequence, repository, name)
        self.activate(sequence)

    @standard_request
    def unload(self, sequence: str) -> None:
        """Forget a sequence that is not running."""
        self._expect(sequence, running=False)
        del self._kept[sequence]
        del self._loaded[sequence]

    @standard_request
    def activate(self, sequence: str) -> None:
        """Start a sequence from its first step."""
        self._expect(sequence, running=False)
        self._refuse_recursion(sequence)
        self._runs[sequence] = _Run(self.flight.clock.monotonic_s, (*self._callers, sequence))
        self._note_runs()

    @standard_request
    def abort(self, sequence: str) -> None:
        """Stop a sequence. It stays loaded."""
        self._expect(sequence, running=True)
        del self._runs[sequence]
        self._note_runs()

    @standard_request
    def abort_all(self) -> None:
        """Stop every sequence, and list those that were running."""
        self.flight.answer("sequences.aborted", *({"sequence": name} for name in self._runs))
        self._runs.clear()
        self._note_runs()

    @standard_request
    def report(self) -> None:
        """List the sequences, and whether each is running."""
        rows = [
            {"sequence": name, "status": "running" if name in self._runs else "inactive"}
            for name in self._loaded
        ]
        self.flight.answer("sequences.status", *rows)

    @standard_request
    def check(self, sequence: str) -> None:
        """Report a sequence's checksum."""
        row = {"sequence": sequence, "checksum": checksum(self._steps(sequence))}
        self.flight.answer("sequences.checked", row)

    @standard_request
    def report_content(self, sequence: str) -> None:
        """Send down a sequence's steps."""
        for part in in_parts(STEPS.members, rows_of(self._steps(sequence))):
            self.flight.answer("sequences.content", {"sequence": sequence, "steps": part})

    @telemetry
    def loaded(self) -> U8:
        """Sequences that are kept."""
        return len(self._loaded)

    @telemetry
    def running(self) -> U8:
        """Sequences that are under execution."""
        return len(self._runs)

    def next_work_s(self) -> float:
        return min((run.due_s for run in self._runs.values()), default=math.inf)

    def step(self) -> None:
        if self._runs:
            for name, run in list(self._runs.items()):
                self._advance(name, run)

    def _advance(self, name: str, run: _Run) -> None:
        now_s = self.flight.clock.monotonic_s + _ROUNDING_S
        for _ in range(MAX_RELEASES_A_CYCLE):
            if self._runs.get(name) is not run or run.due_s > now_s:
                return
            steps = self._loaded[name]
            step = steps[run.released] if run.released < len(steps) else None
            if step:
                run.released += 1
                run.due_s += step.delay_s
            # It ends before its last request runs, so that this may unload it.
            if ended := run.released == len(steps) and run.due_s <= now_s:
                del self._runs[name]
                self._note_runs()
            if step:
                self._release(name, run, step.request)
            if ended:
                self.finished(sequence=name)

    def _release(self, name: str, run: _Run, request: bytes) -> None:
        self._callers = run.callers
        try:
            failure = self._commands.release(request)
        finally:
            self._callers = ()
        if failure:
            self.step_failed(sequence=name, step=run.released, reason=failure.reason)

    def _note_runs(self) -> None:
        # Only the event after a reset needs this, so a full medium stops no sequence.
        with suppress(MediumError):
            ended = [name for name in self._active if name not in self._runs]
            self._active.change(dict.fromkeys(self._runs, True), ended)

    def _load_file(self, command: str, sequence: str, repository: str, name: str) -> None:
        octets = self.flight.app(Files).store.read(join(repository, name), 0, MAX_FILE_OCTETS + 1)
        try:
            steps = unpack_sequence(octets, self.flight.dictionary)
        except PacketError as error:
            raise Rejected(f"{name}: {error}", error.code) from None
        self._admit(sequence, steps)
        self._commands.spend_arming(command, _requests(steps))
        self._keep(sequence, steps)

    def _admit(self, sequence: str, steps: Sequence[Step]) -> None:
        if sequence in self._loaded:
            raise Rejected(f"{sequence} is loaded; unload it first", FailureCode.WRONG_STATE)
        if len(self._loaded) >= MAX_SEQUENCES:
            raise Rejected(f"{MAX_SEQUENCES} sequences are loaded; unload one", FailureCode.FULL)
        for number, step in enumerate(steps, 1):
            self._commands.vet(step.request, f"step {number}")

    def _keep(self, sequence: str, steps: list[Step]) -> None:
        dictionary = self.flight.dictionary
        try:
            file = pack_sequence(steps, dictionary).hex()
            armed = list(hazards_among(dictionary, _requests(steps)))
        except PacketError as error:
            raise Rejected(str(error), error.code) from None
        self._kept[sequence] = {"file": file, "armed": armed}
        self._loaded[sequence] = steps

    def _steps(self, sequence: str) -> list[Step]:
        if sequence not in self._loaded:
            raise Rejected(f"no sequence {sequence} is loaded", FailureCode.NOT_FOUND)
        return self._loaded[sequence]

    def _expect(self, sequence: str, running: bool) -> None:
        self._steps(sequence)
        if (sequence in self._runs) != running:
            state = "not running" if running else "running"
            raise Rejected(f"{sequence} is {state}", FailureCode.WRONG_STATE)

    def _refuse_recursion(self, sequence: str) -> None:
        if sequence in self._callers:
            chain = " > ".join([*self._callers, sequence])
            raise Rejected(f"{sequence} would start itself: {chain}", FailureCode.WRONG_STATE)
