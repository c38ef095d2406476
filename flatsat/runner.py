"""Flies a scenario from start to end, and fills its run folder."""

import asyncio
import time
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import BinaryIO, TextIO

from flatsat import run_folder
from flatsat.flight import Flight, check_options, fly_to_the_end, starting_apps
from flatsat.judging.checks import fault_free
from flatsat.judging.observer import Observer
from flatsat.judging.signals import Block
from flatsat.judging.truth_csv import TruthCsv
from flatsat.loading import Procedure, load_scenario
from flatsat.report import write_junit, write_report
from flatsat.results import CommandEntry, EventEntry, RunProgress, RunResult, Timeline
from flatsat.stored_state import Media, open_media
from flatsat.timing.session import Options, Session
from flatsat.user_code import describe, files_of, last_place


def run(
    scenario: str | PathLike[str],
    *,
    seed: int | None = None,
    duration_s: float | None = None,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    state: str | PathLike[str] | None = None,
    speed: float | None = None,
    lockstep: bool | None = None,
    replay: str | PathLike[str] | None = None,
    progress: Callable[[RunProgress], None] | None = None,
    say: Callable[[str], None] | None = None,
) -> RunResult:
    """Fly a scenario, given as a file or a bundled name.

    It flies in virtual time, unless it has boards or a `speed`. With `lockstep` it waits for every
    answer of a board. `replay` is the run folder or session file of an earlier run, which then
    stands for the boards. News of boards goes to `say`, or else to standard error.

    The run folder is `out`, or a new one under runs/. What outlives a reset is kept in the folder
    `state` from one run to the next, or else in memory. Raises `InputError` for bad input. A run
    that is interrupted still writes what it has, as a failure.
    """
    check_options(seed, duration_s)
    out, state, replay = (None if path is None else Path(path) for path in (out, state, replay))
    options = Options(seed, duration_s, speed, lockstep, replay, out, state)
    session = Session(load_scenario(scenario), options, say)
    plan, seed = session.plan, session.seed
    # The state comes first, so that a refusal of it costs no earlier run its folder.
    with (
        open_media(state) as media,
        run_folder.writing(folder := run_folder.create(out, plan.name, seed, overwrite)),
        (folder / run_folder.DOWNLINK).open("wb") as downlink,
        (folder / run_folder.TRUTH).open("w", encoding="utf-8", newline="") as truth,
    ):
        flown = _Run(session, downlink, truth, progress)
        try:
            with session.open(folder):
                session.run(flown.fly(media, folder))
        except BaseException as error:
            if not flown.observer.t_s:
                run_folder.discard(downlink, truth)
                if out is None:
                    folder.rmdir()
            elif isinstance(error, KeyboardInterrupt):
                flown.ended_early = f"Interrupted at {flown.observer.t_s:.1f} s."
                flown.write(folder)
                error.add_note(f"What was flown is in {folder}.")
            raise
        return flown.write(folder)


class _Run:
    _flight: Flight
    _files_before: set[str]

    def __init__(
        self,
        session: Session,
        downlink: BinaryIO,
        truth: TextIO,
        progress: Callable[[RunProgress], None] | None,
    ) -> None:
        plan, seed, duration_s = session.plan, session.seed, session.duration_s
        self._session = session
        self.observer = Observer(plan, duration_s)
        self.ended_early = ""
        self._plan = plan
        self._seed = seed
        self._duration_s = duration_s
        self._downlink = downlink
        self._files = (downlink, truth)
        self._truth = TruthCsv(truth, plan.spacecraft.mission, plan.scenario.truth_period_s)
        self._progress = progress
        self._procedure_problem = "It did not start."
        self._started_s = self._wall_s = 0.0

    async def fly(self, media: Media, folder: Path) -> None:
        session = self._session
        with starting_apps(self._plan):
            self._flight = Flight(
                self._plan,
                self._seed,
                self._on_block,
                self._on_packet,
                media,
                session.boards,
                session.timing,
            )
        session.judge_so_far = self._flight._recorder.flush
        self._flight.ground.received_files.folder = folder / run_folder.RECEIVED
        self._files_before = run_folder.received(folder)
        procedure = self._plan.procedure
        task = asyncio.create_task(self._follow(procedure)) if procedure else None
        self._start_timing()
        # Again after the first cycle, in which the last of the compiled code is loaded.
        first_cycle_s = 0.5 / self._flight.mission.control_rate_hz
        asyncio.get_running_loop().call_later(first_cycle_s, self._start_timing)
        try:
            self.ended_early = await fly_to_the_end(self._flight, self._plan, self._duration_s)
        finally:
            self._wall_s = time.perf_counter() - self._started_s
            if task:
                task.cancel()
                await asyncio.wait([task])

    def write(self, folder: Path) -> RunResult:
        plan, flight = self._plan, self._flight
        # First, so that a full disk leaves no verdict beside data that is cut short.
        for file in self._files:
            file.flush()
        checks, late = self.observer.verdicts(self._duration_s)
        if plan.procedure:
            summary = "The ground procedure ran to its end"
            checks.append(fault_free("procedure", summary, self._procedure_problem))
        if self.ended_early:
            checks.append(fault_free("flight", "The flight ran to its end", self.ended_early))
        notes = [f"Not judged, since the run ends before they start: {', '.join(late)}."]
        result = RunResult(
            scenario=plan.name,
            summary=plan.scenario.summary,
            seed=self._seed,
            epoch=flight.mission.epoch,
            simulated_s=self.observer.t_s,
            wall_s=self._wall_s,
            control_cycles=flight.computer.cycles,
            devices=flight.devices,
            checks=tuple(checks),
            notes=(*(notes if late else ()), *flight.ground.warnings),
            link=flight.ground.counters,
            boot_count=flight.computer.flight.boot_count,
            received_files=tuple(sorted(run_folder.received(folder) - self._files_before)),
            folder=folder,
        )
        result = self._session.conclude(result)
        (folder / run_folder.RESULT).write_text(run_folder.result_json(result), encoding="utf-8")
        write_junit(result, folder / run_folder.JUNIT)
        series = self.observer.bins.series()
        write_report(result, self._timeline(), series, folder / run_folder.REPORT)
        return result

    def _start_timing(self) -> None:
        self._started_s = time.perf_counter()

    async def _follow(self, procedure: Procedure) -> None:
        files = files_of([procedure])
        try:
            await procedure(self._flight.ground.api)
        except asyncio.CancelledError as cancelled:
            place = last_place(cancelled, files) or self._plan.scenario.procedure
            self._procedure_problem = f"The run ended while it waited at {place}."
            raise
        except (Exception, SystemExit) as error:
            self._procedure_problem = describe(error, files)
        else:
            self._procedure_problem = ""

    def _on_block(self, block: Block) -> None:
        self._truth.add(block)
        observer = self.observer
        observer.add_block(block)
        if self._progress:
            wall_s = time.perf_counter() - self._started_s
            self._progress(RunProgress(observer.t_s, self._duration_s, wall_s, observer.mode))

    def _on_packet(self, packet: bytes) -> None:
        self._downlink.write(packet)
        self.observer.add_packet(packet, self._flight.computer.clock)

    def _timeline(self) -> Timeline:
        timeline, ground = self.observer.timeline(), self._flight.ground.api
        timeline.faults = self._flight.fault_spans(self.observer.t_s)
        timeline.commands = [
            CommandEntry(record.t_s, record.text, tuple(record.stages.items()), record.failure)
            for record in ground.commands
            if not record.automatic
        ]
        timeline.events = [
            EventEntry(event.t_s, event.name, event.severity, event.text, event.received_s)
            for event in sorted(ground.events, key=lambda event: event.t_s)
        ]
        timeline.dropped += ground.commands.dropped + ground.events.dropped
        self._session.annotate(timeline)
        return timeline
