"""A paced flight whose ground system is somebody else's."""

import asyncio
import math
import signal
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Any

from flatsat.app_exceptions import judge_exceptions
from flatsat.computer import Ending, LocalComputer, starting_apps
from flatsat.endless_calls import breaking_endless_calls
from flatsat.flight import SpaceSegment, check_options, fly_to_the_end
from flatsat.link_options import LinkOptions
from flatsat.loading import Plan, load_scenario
from flatsat.outside_ports import CaptureFailed, OutsidePorts, PortOptions
from flatsat.stored_state import Media, open_media
from flatsat.timing.board_log import BoardLog
from flatsat.wiring import open_boards
from flatsat_core.link.frames.integrity import Refusal
from flatsat_core.link.stack.flight_end import UplinkCounts
from flatsat_core.mission.schema.fdir.links import without_loss_timer
from flatsat_core.pacing import TOLERATED_LATE_S, Pace, PacedLoop
from fsw.services.link import Link
from fsw.task import RUNNING
from ground.front_end import FrameFrontEnd, FrontEnd, PacketFrontEnd
from hil.boards.board import Board, Timing

FORMAT_VERSION = 1


@dataclass(frozen=True)
class FlyOptions:
    link: LinkOptions
    ports: PortOptions
    speed: float = 1.0
    seed: int | None = None
    duration_s: float | None = None
    state: Path | None = None
    passes: bool = False


def fly(
    scenario: str, options: FlyOptions, say: Callable[[str], None], ready: Callable[[], None]
) -> dict[str, Any]:
    """Fly to the end, or to SIGINT or SIGTERM, and give the counts. For the main thread."""
    check_options(options.seed, options.duration_s)
    plan = load_scenario(scenario)
    mission = without_loss_timer(options.link.apply(plan.spacecraft.mission))
    plan = replace(plan, spacecraft=replace(plan.spacecraft, mission=mission))
    # Boards keep to the wall clock, so a burst of cycles after a pause would only flood them.
    pace = Pace(options.speed, catch_up_s=TOLERATED_LATE_S if mission.boards else math.inf)
    seed = plan.scenario.seed if options.seed is None else options.seed
    options = replace(options, seed=seed)
    now_s = 0.0
    log = BoardLog(lambda: now_s, say)

    def follow(t_s: float, _: float) -> None:
        nonlocal now_s
        now_s = t_s
        log.release()

    pace.watchers.append(follow)
    for name, table in mission.boards.items():
        program = table.start if isinstance(table.start, str) else (table.start or [""])[0]
        log.expect(name, table.transport, table.serial or table.mqtt or "", program)

    async def main(boards: Sequence[Board]) -> dict[str, Any]:
        with ExitStack() as stack:
            media = stack.enter_context(open_media(options.state))
            ports = OutsidePorts(options.ports, options.link.layers, stack, say)
            with starting_apps(plan):
                flight = _OutsideFlight(plan, options, media, boards, ports, pace, say, ready)
            await ports.start(flight.front_end, mission.files.apid)
            duration_s = options.duration_s or plan.scenario.duration_s
            flying = asyncio.create_task(fly_to_the_end(flight, plan, duration_s))
            loop = asyncio.get_running_loop()
            signals: list[int] = []

            def stop(number: int, _: object) -> None:
                if signals and RUNNING.get():  # an app has kept the loop from hearing the first
                    raise KeyboardInterrupt
                signals.append(number)
                loop.call_soon_threadsafe(flying.cancel)

            for number in signal.SIGINT, signal.SIGTERM:
                stack.callback(signal.signal, number, signal.signal(number, stop))
            stack.enter_context(breaking_endless_calls(plan, lambda: bool(signals)))
            try:
                failure = await flying
            except asyncio.CancelledError:
                failure = ""
            except CaptureFailed as error:
                failure = f"The capture failed: {error}"
            if not (pace.started or failure or flying.cancelled()):
                flight.begin(loop.time())
            return flight.outcome(failure)

    with (
        open_boards(plan, seed, Timing(pace.speed), log) as boards,
        asyncio.Runner(loop_factory=lambda: PacedLoop(pace)) as runner,
    ):
        outcome = runner.run(main(boards))
        for board in boards:
            log.count(board.name, (condition := board.condition()).counts, condition.spoilt)
    log.release(finally_=True)
    return outcome | {"boards": [asdict(use) for use in log.uses()]}


class _OutsideFlight(SpaceSegment):
    def __init__(
        self,
        plan: Plan,
        options: FlyOptions,
        media: Media,
        boards: Sequence[Board],
        ports: OutsidePorts,
        pace: Pace,
        say: Callable[[str], None],
        ready: Callable[[], None],
    ) -> None:
        timing = Timing(pace.speed)
        super().__init__(plan, options.seed or 0, lambda block: None, media, boards, timing)
        self._options, self._ports, self._pace = options, ports, pace
        self._say, self._ready = say, ready
        self._told_late = False
        self._sources_told = 0
        self._expected, self._exceptions_told = plan.scenario.expected_exceptions, 0
        pace.watchers.append(self._watch_pace)
        channel, layers = self.bench.channel, options.link.layers
        if not options.passes:
            channel.hold_contact()
        self.front_end: FrontEnd = (
            FrameFrontEnd(self.mission, channel.ground, layers)
            if layers.framed
            else PacketFrontEnd(self.mission, channel.ground, self.keys, media.ground)
        )

    def begin(self, t_s: float) -> None:
        for line in self._ports.describe():
            self._say(line)
        self._tell_sources()
        if self._options.link.layers.framed:
            security = self.mission.link.security
            control = "" if security.secure_control else ", but for Unlock and Set V(R)"
            self._say(f"SDLS is on{control}." if security.enabled else "SDLS is off.")
        self._ready()
        self._pace.start(t_s)

    def outcome(self, failure: str) -> dict[str, Any]:
        assert isinstance(self.computer, LocalComputer)
        pace, link = self._pace, self.computer.flight.app(Link)
        on_board = {
            **dict(zip((f.name for f in fields(UplinkCounts)), link.uplink(), strict=True)),
            **{f"refused_{c.value}": n for c, n in zip(Refusal, link.refused(), strict=True)},
        }
        self._tell_exceptions()
        exceptions, problem = judge_exceptions(self.computers.exceptions, self._expected)
        return {
            "format_version": FORMAT_VERSION,
            "simulated_s": self.computer.clock.monotonic_s,
            "failure": failure or problem or None,
            "exceptions": [asdict(exception) for exception in exceptions],
            "speed": pace.speed,
            "speed_achieved": pace.achieved,
            "speed_held": pace.worst_late_s <= TOLERATED_LATE_S,
            "worst_late_s": pace.worst_late_s,
            "counts": self._ports.counts,
            "on_board": on_board,
        }

    def _cycle(self) -> Callable[[float], None]:
        fly_a_cycle, channel, pace = super()._cycle(), self.bench.channel, self._pace
        passes, review_s, station = self._options.passes, 0.0, None

        def cycle(t_s: float) -> None:
            nonlocal review_s, station
            try:
                fly_a_cycle(t_s)
            except KeyboardInterrupt as interrupt:  # only a call that does not end raises it here
                notes = getattr(interrupt, "__notes__", ())
                raise Ending(" ".join([f"Interrupted at {t_s:.1f} s.", *notes])) from None
            if passes and t_s >= review_s:
                review_s += 1.0
                channel.ground.point(channel.station_in_view(t_s))
                if channel.link != station:
                    station = channel.link
                    news = f"in contact with {station}" if station else "out of contact"
                    self._say(f"{t_s:.0f} s: {news}")
            if t_s % 1 == 0:
                self._tell_sources()
                self._tell_exceptions()
            self._ports.poll(t_s)
            # By the end of the second cycle a frame has come down, and all code is compiled.
            if not pace.started and t_s:
                self.begin(t_s)

        return cycle

    def _tell_sources(self) -> None:
        for line in self.images.sources[self._sources_told :] if self.images else ():
            self._say(line)
            self._sources_told += 1

    def _tell_exceptions(self) -> None:
        exceptions, _ = judge_exceptions(self.computers.exceptions, self._expected)
        for exception in exceptions[self._exceptions_told :]:
            self._say(exception.report)
        self._exceptions_told = len(exceptions)

    def _watch_pace(self, t_s: float, late_s: float) -> None:
        if late_s > TOLERATED_LATE_S and not self._told_late:
            self._told_late = True
            self._say(f"{t_s:.1f} s: the speed is not being held; no cycle will be skipped.")
