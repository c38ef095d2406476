"""Wires the bench, the flight computer and the ground together, and turns them on one clock."""

import asyncio
from collections.abc import Callable

from flatsat import initial_state
from flatsat.judging.recorder import Recorder
from flatsat.judging.signals import Block
from flatsat.loading import Plan
from flatsat.results import DeviceUse, Span
from flatsat.stored_state import Media
from flatsat_core.link.device_bus import DeviceBus
from flatsat_core.link.sdls.keys import load_keys
from flatsat_core.loop import tick
from flatsat_core.mission.schema.scenario import Fault
from fsw import topics
from fsw.computer import FlightComputer
from ground.segment import GroundSegment
from hil.bench import Bench
from hil.physics.world import World


class Crash(Exception):
    """A body has hit the surface, which ends the flight."""


class Flight:
    """Make it on a running virtual-time loop. Truth leaves it only through `on_block`."""

    def __init__(
        self,
        plan: Plan,
        seed: int,
        on_block: Callable[[Block], None],
        on_packet: Callable[[bytes], None],
        media: Media | None = None,
    ) -> None:
        media = media or Media()
        spacecraft = plan.spacecraft
        self._scenario = plan.scenario
        self.mission = mission = spacecraft.mission
        world = World(mission)
        initial_state.start(world, mission, plan.scenario.initial, seed)
        self.bench = bench = Bench(mission, world, seed)
        self._flight_bus = DeviceBus(mission)
        keys = load_keys(mission.link.security)
        self.computer = FlightComputer(
            mission,
            spacecraft.apps,
            self._flight_bus,
            bench.channel.flight,
            mission.epoch,
            media.flight,
            keys,
            plan.reset_mode,
        )
        self.ground = GroundSegment(
            mission,
            spacecraft.dictionary,
            bench.channel.ground,
            on_packet,
            medium=media.ground,
            keys=keys,
        )
        bus = self.computer.bus
        estimate, goal = bus.table(topics.ATTITUDE), bus.table(topics.GOAL)
        self._recorder = Recorder(mission, world.truth, estimate, goal, on_block)
        self._follow_bus()
        self.computer.on_reset.append(self._follow_bus)

    def _follow_bus(self) -> None:
        bus = self.computer.bus
        self._recorder.follow(bus.table(topics.ATTITUDE), bus.table(topics.GOAL))
        bus.subscribe(topics.MODE, lambda change: self._recorder.set_mode(change.name))

    @property
    def devices(self) -> tuple[DeviceUse, ...]:
        devices = self.mission.devices.items()
        return tuple(DeviceUse(name, device.kind, "in-process") for name, device in devices)

    def fault_spans(self, end_s: float) -> list[Span]:
        return [
            Span(f.at_s, min(end_s, f.at_s + (f.for_s or end_s)), f"{f.unit} {f.fault}")
            for f in self._scenario.faults
            if f.at_s <= end_s
        ]

    async def fly(self, duration_s: float) -> None:
        """Run every control cycle from 0 to `duration_s`, both included. Raises `Crash`."""
        rate_hz = self.mission.control_rate_hz
        try:
            async with asyncio.TaskGroup() as group:
                helpers = [group.create_task(self._inject(f)) for f in self._scenario.faults]
                helpers.append(group.create_task(self.ground.run()))
                await tick(rate_hz, round(duration_s * rate_hz) + 1, self._cycle())
                for task in helpers:
                    task.cancel()
        except ExceptionGroup as failures:
            raise failures.exceptions[0] from None
        finally:
            self._recorder.flush()

    def _cycle(self) -> Callable[[float], None]:
        bench, recorder = self.bench, self._recorder
        world, channel = bench.world, bench.channel
        advance, actuate, compute = bench.advance, bench.actuate, self.computer.cycle
        reports_out, reports_in = bench.bus.reports.bytes, self._flight_bus.reports.bytes
        commands_out, commands_in = self._flight_bus.commands.bytes, bench.bus.commands.bytes
        link = None

        def cycle(t_s: float) -> None:
            nonlocal link
            advance(t_s)
            reports_in[:] = reports_out
            compute(t_s)
            commands_in[:] = commands_out
            actuate(t_s)
            if channel.link != link:
                link = channel.link
                recorder.set_station(link)
            recorder.record()
            if world.crashed:
                raise Crash(f"{world.crashed} hit the surface at {t_s:.1f} s.")

        return cycle

    async def _inject(self, fault: Fault) -> None:
        await asyncio.sleep(fault.at_s)
        self.bench.devices.inject(fault.unit, fault.fault, **fault.parameters)
        if fault.for_s:
            await asyncio.sleep(fault.for_s)
            self.bench.devices.clear(fault.unit, fault.fault)
