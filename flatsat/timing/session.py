"""A run's dealings with the world outside it: the wall clock, and boards or their recording."""

import sys
from collections.abc import Callable, Coroutine, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from flatsat import run_folder
from flatsat.loading import Plan
from flatsat.replay.playback import Playback
from flatsat.replay.recording import Recorded, head_of, recording
from flatsat.results import RunResult, Timeline
from flatsat.timing import findings
from flatsat.timing.board_log import BoardLog
from flatsat.timing.chores import Chores, undisturbed
from flatsat.timing.cycles import CycleMeter
from flatsat.timing.peers import all_peers, place_of, program_of
from flatsat.timing.warm_up import warm_up
from flatsat.wiring import Wiring, open_boards
from flatsat_core.errors import InputError
from flatsat_core.loop import VirtualTimeLoop, run_in_virtual_time
from flatsat_core.mission.schema.devices import Camera
from flatsat_core.pacing import TOLERATED_LATE_S, Pace, PacedLoop
from hil.boards.board import Board, Timing


@dataclass(frozen=True)
class Options:
    """The caller's, in place of the scenario's."""

    seed: int | None = None
    duration_s: float | None = None
    speed: float | None = None
    lockstep: bool | None = None
    replay: Path | None = None
    out: Path | None = None
    state: Path | None = None
    archive: Path | None = None


def choose_timing(plan: Plan, speed: float | None, lockstep: bool | None) -> Timing:
    """`speed` and `lockstep` are the caller's. Either one sets aside both of the scenario's."""
    scenario = plan.scenario
    if speed is None and not lockstep:
        speed, lockstep = scenario.speed, scenario.lockstep and lockstep is None
    mission = plan.spacecraft.mission
    live = any(camera.live for camera in mission.devices_of(Camera).values())
    if speed is None and not lockstep and (all_peers(mission) or live):
        speed = 1.0
    return Timing(speed, bool(lockstep))


class Session:
    """Within `open`, `run` flies a flight that was made with `plan`, `boards` and `timing`."""

    def __init__(
        self, plan: Plan, options: Options, say: Callable[[str], None] | None = None
    ) -> None:
        self._options, self._say = options, say or _to_standard_error
        self._playback = playback = _playback(plan, options)
        if playback:
            self.plan, self.timing = playback.plan, Timing()
            self.seed = playback.seed(options.seed)
            self.duration_s = playback.duration_s(options.duration_s)
        else:
            self.plan, self.timing = plan, choose_timing(plan, options.speed, options.lockstep)
            self.seed = plan.scenario.seed if options.seed is None else options.seed
            self.duration_s = options.duration_s or plan.scenario.duration_s
        self.boards: list[Board] = []
        self.judge_so_far: Callable[[], None] = lambda: None
        """Called a few times a second, just after a cycle, unless in virtual time."""
        mission, speed = self.plan.spacecraft.mission, self.timing.speed
        self.pace = None if speed is None else Pace(speed, catch_up_s=TOLERATED_LATE_S)
        self.new_loop: Callable[[], VirtualTimeLoop] = (
            partial(PacedLoop, self.pace) if self.pace else VirtualTimeLoop
        )
        self._timed = not playback and bool(self.pace or all_peers(mission))
        self._meter = CycleMeter(self.pace, mission.control_rate_hz, self.duration_s)
        self.listener = BoardLog(lambda: (playback or self._meter).t_s, self._say)
        self._chores = Chores([lambda: self.judge_so_far(), self.listener.release, self._warn])
        self._meter.after_cycle = self._chores.do_next
        self._warned = False

    @contextmanager
    def open(self, folder: Path, wiring: Wiring | None = None) -> Iterator[None]:
        with ExitStack() as stack:
            stack.callback(self.listener.release, finally_=True)
            if self._timed:
                warm_up(self.plan.spacecraft)
            if self._playback:
                self.boards = self._playback.boards(self.listener)
            else:
                self._open_peers(folder, wiring, stack)
            yield

    def run(self, main: Coroutine[Any, Any, None]) -> None:
        def new_loop() -> VirtualTimeLoop:
            loop = self.new_loop()
            if self._timed:
                loop.around_cycle = self._meter.around
            return loop

        def on_warm() -> None:
            self.listener.round_trips.clear()  # the other ends were loading their code too
            if self.pace:
                stack.enter_context(undisturbed())

        self._meter.on_warm = on_warm
        with ExitStack() as stack:
            run_in_virtual_time(main, new_loop)

    def annotate(self, timeline: Timeline) -> None:
        timeline.lateness = self._meter.lateness()

    def conclude(self, result: RunResult) -> RunResult:
        """The result, with the timing, the boards, and the checks on them."""
        mission, log, playback = self.plan.spacecraft.mission, self.listener, self._playback
        for board in self.boards:
            condition = board.condition()
            log.count(board.name, condition.counts, condition.spoilt)
        boards, timing = log.uses(), None
        if self._timed:
            timing = findings.timing_of(
                mission, self.pace, self.timing.lockstep, self._meter, log.round_trips, boards
            )
        checks, unjudged = findings.limit_checks(self.plan.scenario.checks, timing, boards)
        notes = list(findings.board_notes(boards))
        if boards:
            checks.append(findings.boards_check(boards))
        if playback:
            checks.append(playback.check())
            notes += playback.notes(result.folder, self._options.state is not None)
        if unjudged:
            notes.append(f"Not judged, since this run has no such timing: {', '.join(unjudged)}.")
        return replace(
            result,
            devices=findings.with_boards(result.devices, mission, boards),
            checks=(*result.checks, *checks),
            notes=(*result.notes, *notes),
            timing=timing,
            boards=boards,
            replay_of=str(playback.path) if playback else None,
        )

    def _open_peers(self, folder: Path, wiring: Wiring | None, stack: ExitStack) -> None:
        plan, log = self.plan, self.listener
        for name, peer in all_peers(plan.spacecraft.mission).items():
            log.expect(name, peer.transport, place_of(peer), program_of(peer))
        if plan.spacecraft.mission.boards:
            head = head_of(plan, self.seed, self.duration_s, self._options.state is not None)
            writer = stack.enter_context(recording(folder / run_folder.SESSION, head))
            log.watchers.append(writer.news)
            self._chores.add(writer.flush)
            boards = stack.enter_context(open_boards(plan, self.seed, self.timing, log, wiring))
            self.boards = [Recorded(b, writer, log, bool(head.boards[b.name].real)) for b in boards]

    def _warn(self) -> None:
        if self.pace and self.pace.slips and not self._warned:
            self._warned = True
            self._say(
                f"{self._meter.t_s:.1f} s: real time is not held: the flight fell "
                f"{self.pace.slipped_s:.2f} s behind, and goes on from there."
            )


def _playback(plan: Plan, options: Options) -> Playback | None:
    if options.replay is None:
        return None
    if options.speed is not None or options.lockstep:
        raise InputError("replay: it flies in virtual time, so it takes no speed and no lockstep")
    playback, out = Playback(options.replay, plan), options.out
    if out and (out / run_folder.SESSION).resolve() == playback.path.resolve():
        raise InputError(
            f"{out}: holds the recording that is to be replayed; choose another folder"
        )
    return playback


def _to_standard_error(line: str) -> None:
    with suppress(OSError):  # a closed pipe must not end the flight
        print(line, file=sys.stderr, flush=True)
