"""A paced flight whose ground system is somebody else's."""

import asyncio
import signal
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from flatsat.flight import SpaceSegment, check_options, fly_to_the_end, starting_apps
from flatsat.link_options import LinkOptions
from flatsat.loading import Plan, load_scenario
from flatsat.outside_ports import CaptureFailed, OutsidePorts, PortOptions
from flatsat.stored_state import Media, open_media
from flatsat_core.link.frames.integrity import Refusal
from flatsat_core.link.stack.flight_end import UplinkCounts
from flatsat_core.pacing import Pace, PacedLoop
from fsw.services.link import Link
from ground.front_end import FrameFrontEnd, FrontEnd, PacketFrontEnd

FORMAT_VERSION = 1
# Of the wall's: further behind than this, the speed was not held.
TOLERATED_LATE_S = 0.25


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
    pace = Pace(options.speed)
    plan = load_scenario(scenario)
    mission = options.link.apply(plan.spacecraft.mission)
    plan = replace(plan, spacecraft=replace(plan.spacecraft, mission=mission))

    async def main() -> dict[str, Any]:
        with ExitStack() as stack:
            media = stack.enter_context(open_media(options.state))
            ports = OutsidePorts(options.ports, options.link.layers, stack, say)
            with starting_apps(plan):
                flight = _OutsideFlight(plan, options, media, ports, pace, say, ready)
            await ports.start(flight.front_end, mission.files.apid)
            duration_s = options.duration_s or plan.scenario.duration_s
            flying = asyncio.create_task(fly_to_the_end(flight, plan, duration_s))
            loop = asyncio.get_running_loop()
            for number in signal.SIGINT, signal.SIGTERM:
                before = signal.signal(number, lambda *_: loop.call_soon_threadsafe(flying.cancel))
                stack.callback(signal.signal, number, before)
            try:
                failure = await flying
            except asyncio.CancelledError:
                failure = ""
            except CaptureFailed as error:
                failure = f"The capture failed: {error}"
            if not (pace.started or failure or flying.cancelled()):
                flight.begin(loop.time())
            return flight.outcome(failure)

    with asyncio.Runner(loop_factory=lambda: PacedLoop(pace)) as runner:
        return runner.run(main())


class _OutsideFlight(SpaceSegment):
    def __init__(
        self,
        plan: Plan,
        options: FlyOptions,
        media: Media,
        ports: OutsidePorts,
        pace: Pace,
        say: Callable[[str], None],
        ready: Callable[[], None],
    ) -> None:
        seed = plan.scenario.seed if options.seed is None else options.seed
        super().__init__(plan, seed, lambda block: None, media)
        self._options, self._ports, self._pace = options, ports, pace
        self._say, self._ready = say, ready
        self._told_late = False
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
        if self._options.link.layers.framed:
            security = self.mission.link.security
            control = "" if security.secure_control else ", but for Unlock and Set V(R)"
            self._say(f"SDLS is on{control}." if security.enabled else "SDLS is off.")
        self._ready()
        self._pace.start(t_s)

    def outcome(self, failure: str) -> dict[str, Any]:
        pace, link = self._pace, self.computer.flight.app(Link)
        on_board = {
            **dict(zip((f.name for f in fields(UplinkCounts)), link.uplink(), strict=True)),
            **{f"refused_{c.value}": n for c, n in zip(Refusal, link.refused(), strict=True)},
        }
        return {
            "format_version": FORMAT_VERSION,
            "simulated_s": self.computer.clock.monotonic_s,
            "failure": failure or None,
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
            fly_a_cycle(t_s)
            if passes and t_s >= review_s:
                review_s += 1.0
                channel.ground.point(channel.station_in_view(t_s))
                if channel.link != station:
                    station = channel.link
                    news = f"in contact with {station}" if station else "out of contact"
                    self._say(f"{t_s:.0f} s: {news}")
            self._ports.poll(t_s)
            # By the end of the second cycle a frame has come down, and all code is compiled.
            if not pace.started and t_s:
                self.begin(t_s)

        return cycle

    def _watch_pace(self, t_s: float, late_s: float) -> None:
        if late_s > TOLERATED_LATE_S and not self._told_late:
            self._told_late = True
            self._say(f"{t_s:.1f} s: the speed is not being held; no cycle will be skipped.")
