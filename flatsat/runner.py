"""Flies a scenario from start to end, and fills its run folder."""

import asyncio
import time
from collections.abc import Callable, Coroutine
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import IO, Any, BinaryIO, Protocol, TextIO

from flatsat import run_folder
from flatsat.app_exceptions import judge_exceptions
from flatsat.archiving import in_folder, open_lasting
from flatsat.computer import starting_apps
from flatsat.endless_calls import breaking_endless_calls
from flatsat.flight import Flight, check_options, fly_to_the_end
from flatsat.ground_work import Account
from flatsat.judging.bookings import with_bookings
from flatsat.judging.checks import fault_free
from flatsat.judging.objectives import objective_checks
from flatsat.judging.observer import Observer
from flatsat.judging.signals import Block
from flatsat.judging.truth_csv import TruthCsv
from flatsat.loading import load_scenario
from flatsat.report import write_junit, write_report
from flatsat.results import RunProgress, RunResult, Span, Timeline
from flatsat.seats import Seats
from flatsat.stored_state import Media, open_media
from flatsat.timing.session import Options, Session
from flatsat.vehicles import outcome
from flatsat.wiring import Wiring, open_wiring
from flatsat_core.loop import interruptible
from hil.boards.board import Timing


class Conductor(Protocol):
    """Stands between the runner and a flight that people work."""

    stopped: str
    """Why they ended it early, which is no failure; empty if they did not."""

    async def conduct(
        self, flight: Flight, folder: Path, fly: Callable[[], Coroutine[Any, Any, str]]
    ) -> str:
        """Runs `fly`, and gives what that does: the failure that ended the flight, if one did."""


def run(
    scenario: str | PathLike[str],
    *,
    seed: int | None = None,
    duration_s: float | None = None,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    state: str | PathLike[str] | None = None,
    archive: str | PathLike[str] | None = None,
    speed: float | None = None,
    lockstep: bool | None = None,
    replay: str | PathLike[str] | None = None,
    progress: Callable[[RunProgress], None] | None = None,
    say: Callable[[str], None] | None = None,
) -> RunResult:
    """Fly a scenario, given as a file or a bundled name.

    It flies in virtual time, unless it has boards or a `speed`. With `lockstep` it waits for every
    answer of a board. `replay` is the run folder or session file of an earlier run, which then
    stands for the boards, while an outside flight computer flies live. News of boards goes to
    `say`, or else to standard error.

    The run folder is `out`, or a new one under runs/. What outlives a reset is kept in the folder
    `state` from one run to the next, or else in memory. The ground goes on with `archive`, or
    else with that of the state. Raises `InputError` for bad input. A run that is interrupted still
    writes what it has, as a failure.
    """
    check_options(seed, duration_s)
    paths = (None if path is None else Path(path) for path in (replay, out, state, archive))
    options = Options(seed, duration_s, speed, lockstep, *paths)
    return fly_session(Session(load_scenario(scenario), options, say), options, overwrite, progress)


def fly_session(
    session: Session,
    options: Options,
    overwrite: bool,
    progress: Callable[[RunProgress], None] | None = None,
    conductor: Conductor | None = None,
) -> RunResult:
    plan, seed, out, state = session.plan, session.seed, options.out, options.state
    mission = plan.spacecraft.mission
    here = {"flight": not mission.flight_computer, "ground": not mission.ground_segment}
    # The state comes first, so that a refusal of it costs no earlier run its folder.
    with (
        open_media(state, **here) as media,
        open_lasting(plan, options.archive, state, out, here["ground"]) as lasting,
        run_folder.writing(folder := run_folder.create(out, plan.name, seed, overwrite)),
        (folder / run_folder.DOWNLINK).open("wb") as downlink,
        (folder / run_folder.TRUTH).open("w", encoding="utf-8", newline="") as truth,
        ExitStack() as further,
    ):
        flown = _Run(session, downlink, truth, further, progress, conductor)
        try:
            with in_folder(plan, lasting, folder) as archiving, open_wiring(plan) as wiring:
                media = replace(media, archiving=archiving)
                seats = _seats(session, media, wiring, options)
                with session.open(folder, wiring), seats.taken():
                    session.run(flown.fly(media, seats, folder))
        except BaseException as error:
            if not flown.observer.t_s:
                run_folder.discard(*flown.files)
                if out is None:
                    folder.rmdir()
            elif isinstance(error, KeyboardInterrupt):
                flown.ended_early = f"Interrupted at {flown.observer.t_s:.1f} s."
                flown.write(folder)
                error.add_note(f"What was flown is in {folder}.")
            raise
        return flown.write(folder)


def _seats(session: Session, media: Media, wiring: Wiring, options: Options) -> Seats:
    mission = session.plan.spacecraft.mission
    if not (mission.flight_computer or mission.ground_segment):
        return Seats(session.plan, media)
    from flatsat.apart.peers import SeatsApart

    # A replay has no wall clock for a computer to be late by.
    timing = Timing(None, lockstep=True) if options.replay else session.timing
    return SeatsApart(session.plan, media, wiring, timing, session.listener, options.state)


class _Run:
    _flight: Flight
    _seats: Seats
    _files_before: set[str]

    def __init__(
        self,
        session: Session,
        downlink: BinaryIO,
        truth: TextIO,
        further: ExitStack,
        progress: Callable[[RunProgress], None] | None,
        conductor: Conductor | None,
    ) -> None:
        plan, seed, duration_s = session.plan, session.seed, session.duration_s
        self._session, self._conductor = session, conductor
        self.observer = Observer(plan, duration_s)
        self.ended_early = ""
        self._plan = plan
        self._seed = seed
        self._duration_s = duration_s
        self._downlink = downlink
        self.files: list[IO[Any]] = [downlink, truth]
        self._further = further
        self._truth = TruthCsv(truth, plan.spacecraft.mission, plan.scenario.truth_period_s)
        self._progress = progress
        self._started_s = self._wall_s = 0.0

    async def fly(self, media: Media, seats: Seats, folder: Path) -> None:
        task = asyncio.current_task()
        # To ask for the task's cancellation is all that asyncio's Ctrl-C does, the first time.
        with breaking_endless_calls(self._plan, lambda: bool(task and task.cancelling())):
            await self._fly(media, seats, folder)

    async def _fly(self, media: Media, seats: Seats, folder: Path) -> None:
        session, self._seats = self._session, seats
        with interruptible(), starting_apps(self._plan):
            self._flight = Flight(
                self._plan,
                self._seed,
                self._on_block,
                self._on_packet,
                media,
                session.boards,
                session.timing,
                seats,
            )
        if (coasting := self._plan.scenario.coasting) and coasting.enabled:
            from flatsat.coasting.setting_up import direct

            self._flight.director = direct(self._flight, coasting, self._seed)
        session.judge_so_far = self._flight.recorder.flush
        self._flight.ground.received_files.folder = folder / run_folder.RECEIVED
        self.files += outcome.keep_packets(self._flight.vehicles, folder, self._further)
        self._files_before = run_folder.received(folder)
        self._start_timing()
        # Again after the first cycle, in which the last of the compiled code is loaded.
        first_cycle_s = 0.5 / self._flight.mission.control_rate_hz
        asyncio.get_running_loop().call_later(first_cycle_s, self._start_timing)
        fly = partial(fly_to_the_end, self._flight, self._plan, self._duration_s)
        if self._conductor:
            fly = partial(self._conductor.conduct, self._flight, folder, fly)
        try:
            self.ended_early = await fly()
        finally:
            self._wall_s = time.perf_counter() - self._started_s

    def write(self, folder: Path) -> RunResult:
        plan, flight = self._plan, self._flight
        # First, so that a full disk leaves no verdict beside data that is cut short.
        for file in self.files:
            file.flush()
        account = outcome.account(flight.vehicles, flight.ground.account())
        stopped = self._conductor.stopped if self._conductor else ""
        checks, late = self.observer.verdicts(self.observer.t_s if stopped else self._duration_s)
        if plan.procedure:
            summary = "The ground procedure ran to its end"
            checks.append(fault_free("procedure", summary, account.procedure_problem))
        checks += [] if stopped else flight.itinerary.checks(self._duration_s)
        checks += objective_checks(plan.scenario.drill, flight.ground, bool(self._conductor))
        expected = plan.scenario.expected_exceptions
        raised = flight.computers.exceptions + outcome.exceptions(flight.vehicles)
        exceptions, problem = judge_exceptions(raised, expected)
        if exceptions or expected or plan.spacecraft.user_apps or flight.images:
            checks.append(fault_free("apps", "Apps raised only as was expected", problem))
        if self.ended_early:
            checks.append(fault_free("flight", "The flight ran to its end", self.ended_early))
        notes = [stopped] if stopped else []
        if late:
            notes.append(f"Not judged, since the run ends before they start: {', '.join(late)}.")
        series = self.observer.bins.series()
        of_vision = flight.images.notes(series) if flight.images else ()
        result = RunResult(
            scenario=plan.name,
            summary=plan.scenario.summary,
            seed=self._seed,
            epoch=flight.mission.epoch,
            simulated_s=self.observer.t_s,
            wall_s=self._wall_s,
            control_cycles=flight.computers.cycles,
            devices=(*flight.devices, *outcome.devices(flight.vehicles)),
            checks=tuple(checks),
            notes=(*notes, *of_vision, *flight.computers.notes, *account.notes),
            link=account.counters,
            boot_count=flight.computers.boot_count,
            received_files=tuple(sorted(run_folder.received(folder) - self._files_before)),
            decisions=tuple(outcome.decisions(flight.vehicles, flight.recorder.decisions)),
            exceptions=exceptions,
            folder=folder,
        )
        for name, condition in self._seats.conditions().items():
            self._session.listener.count(name, condition.counts, condition.spoilt)
        result = with_bookings(result, plan, account.bookings, self.observer.timeline().contacts)
        if (coasting := plan.scenario.coasting) and coasting.enabled:
            from flatsat.coasting.setting_up import with_coasts

            result = with_coasts(result, flight)
        result = self._session.conclude(flight.faults.conclude(result, flight.itinerary.arrived))
        (folder / run_folder.RESULT).write_text(run_folder.result_json(result), encoding="utf-8")
        write_junit(result, folder / run_folder.JUNIT)
        timeline, track = self._timeline(account), self.observer.track
        in_loop = self.observer.loop_bins.series() if self.observer.loop_bins else None
        album = flight.images.album if flight.images else None
        write_report(result, timeline, series, folder / run_folder.REPORT, track, in_loop, album)
        return result

    def _start_timing(self) -> None:
        self._started_s = time.perf_counter()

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

    def _timeline(self, account: Account) -> Timeline:
        timeline = self.observer.timeline()
        timeline.faults = self._flight.faults.spans(self.observer.t_s)
        coasts = self._flight.director.coasts if self._flight.director else []
        timeline.coasts = [Span(each.start_s, each.end_s, each.ended_by) for each in coasts]
        timeline.commands = account.commands
        timeline.events = sorted(account.events, key=lambda event: event.t_s)
        timeline.dropped += account.dropped
        self._session.annotate(timeline)
        return timeline
