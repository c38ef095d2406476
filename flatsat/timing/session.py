"""A run's dealings with the world outside it: the wall clock, and boards."""

import sys
import time
from collections.abc import Callable, Coroutine, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from flatsat.loading import Plan
from flatsat.results import RunResult, Timeline
from flatsat.timing import findings
from flatsat.timing.board_log import BoardLog
from flatsat.timing.cycles import CycleMeter
from flatsat_core.loop import VirtualTimeLoop, run_in_virtual_time
from flatsat_core.mission.schema.connections import Connection
from flatsat_core.pacing import TOLERATED_LATE_S, Pace, PacedLoop
from hil.boards.board import Board, Timing

_CHORES_PERIOD_S = 0.25
_OTHER_PEERS = ("flight_computer", "ground_segment")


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


def to_standard_error(line: str) -> None:
    with suppress(OSError):  # a closed pipe must not end the flight
        print(line, file=sys.stderr, flush=True)


def choose_timing(plan: Plan, speed: float | None, lockstep: bool | None) -> Timing:
    """`speed` and `lockstep` are the caller's. Either one sets aside both of the scenario's."""
    scenario = plan.scenario
    if speed is None and not lockstep:
        speed, lockstep = scenario.speed, scenario.lockstep and lockstep is None
    if speed is None and not lockstep and _peers(plan):
        speed = 1.0
    return Timing(speed, bool(lockstep))


def _peers(plan: Plan) -> dict[str, Connection]:
    mission = plan.spacecraft.mission
    others = {name: peer for name in _OTHER_PEERS if (peer := getattr(mission, name, None))}
    return {**mission.boards, **others}


class Session:
    """Within `open`, `run` flies a flight that was made with `boards` and `timing`."""

    def __init__(
        self,
        plan: Plan,
        options: Options,
        say: Callable[[str], None] | None = None,
    ) -> None:
        say = say or to_standard_error
        seed, duration_s, speed, lockstep = (
            options.seed,
            options.duration_s,
            options.speed,
            options.lockstep,
        )
        self.plan = plan
        self.seed = plan.scenario.seed if seed is None else seed
        self.duration_s = duration_s or plan.scenario.duration_s
        self.timing = timing = choose_timing(plan, speed, lockstep)
        self.boards: list[Board] = []
        self.judge_so_far: Callable[[], None] = lambda: None
        """Called a few times a second, just after a cycle, unless in virtual time."""
        self._pace = (
            None if timing.speed is None else Pace(timing.speed, catch_up_s=TOLERATED_LATE_S)
        )
        self._timed = bool(self._pace or _peers(plan))
        self._meter = CycleMeter(
            self._pace, plan.spacecraft.mission.control_rate_hz, self.duration_s
        )
        self._meter.after_cycle = self._do_chores
        self._chores_due_s = 0.0
        self.listener = BoardLog(lambda: self._meter.t_s, say)

    @contextmanager
    def open(self, folder: Path) -> Iterator[None]:
        for name, peer in _peers(self.plan).items():
            program = peer.start if isinstance(peer.start, str) else (peer.start or [""])[0]
            self.listener.expect(name, peer.transport, peer.serial or peer.mqtt or "", program)
        with ExitStack() as stack:
            stack.callback(self.listener.release, finally_=True)
            if self.plan.spacecraft.mission.boards:
                from flatsat.wiring import open_boards

                boards = open_boards(self.plan, self.seed, self.timing, self.listener)
                self.boards = stack.enter_context(boards)
            yield

    def run(self, main: Coroutine[Any, Any, None]) -> None:
        def new_loop() -> VirtualTimeLoop:
            loop = PacedLoop(self._pace) if self._pace else VirtualTimeLoop()
            if self._timed:
                loop.around_cycle = self._meter.around
            return loop

        run_in_virtual_time(main, new_loop)

    def annotate(self, timeline: Timeline) -> None:
        timeline.lateness = self._meter.lateness()

    def conclude(self, result: RunResult) -> RunResult:
        """The result, with the timing, the boards, and the checks on them."""
        mission, log = self.plan.spacecraft.mission, self.listener
        for board in self.boards:
            condition = board.condition()
            log.count(board.name, condition.counts, condition.spoilt)
        boards, timing = log.uses(), None
        if self._timed:
            lockstep = self.timing.lockstep
            timing = findings.timing_of(
                mission, self._pace, lockstep, self._meter, log.round_trips, boards
            )
        checks, unjudged = findings.limit_checks(self.plan.scenario.checks, timing, boards)
        notes = list(findings.board_notes(boards))
        if boards:
            checks.append(findings.boards_check(boards))
        if unjudged:
            notes.append(f"Not judged, since this run has no such timing: {', '.join(unjudged)}.")
        return replace(
            result,
            devices=findings.with_boards(result.devices, mission, boards),
            checks=(*result.checks, *checks),
            notes=(*result.notes, *notes),
            timing=timing,
            boards=boards,
        )

    def _do_chores(self) -> None:
        if (now_s := time.perf_counter()) >= self._chores_due_s:
            self._chores_due_s = now_s + _CHORES_PERIOD_S
            self.judge_so_far()
            self.listener.release()
