"""Wires the bench, the flight computer and the ground together, and turns them on one clock."""

import asyncio
from collections.abc import Callable, Coroutine, Sequence
from functools import partial
from typing import TYPE_CHECKING

from flatsat import initial_state
from flatsat.computer import Computer, Ending, Misfit, explain_failure
from flatsat.ground_work import LocalGround
from flatsat.injection import Injector
from flatsat.itinerary import Itinerary
from flatsat.judging.gates import clearances
from flatsat.judging.recorder import Recorder
from flatsat.judging.signals import Block
from flatsat.loading import Plan
from flatsat.redundant.unit import ReconfigurationUnit
from flatsat.results import DeviceUse
from flatsat.seats import OnPacket, Seats
from flatsat.stored_state import Media
from flatsat_core.errors import InputError
from flatsat_core.link.device_bus import DeviceBus
from flatsat_core.loop import ROUTINE, tick
from flatsat_core.mission.schema.devices import Camera
from flatsat_core.mission.schema.scenario import MAX_DURATION_S, MAX_SEED
from hil.bench import Bench
from hil.boards.board import Board, Timing
from hil.boards.harness import Harness
from hil.faults.kinds import Values
from hil.faults.targets import vent
from hil.faults.voting import WRONG_OUTPUT, WrongOutput
from hil.physics.world import World

if TYPE_CHECKING:
    from flatsat.coasting.director import Director
    from flatsat.imaging.link import ImageLink
    from flatsat.vehicles.fleet import Fleet

_FLUSH_WITH_VISION_S = 2.0
_PLANNED_JOBS = 30  # a plan's frames are few and cheap, and a flush costs more than one


class SpaceSegment:
    """Make it on a running virtual-time loop. Truth leaves it only through `on_block`."""

    def __init__(
        self,
        plan: Plan,
        seed: int,
        on_block: Callable[[Block], None],
        media: Media,
        boards: Sequence[Board] = (),
        timing: Timing | None = None,
        seats: Seats | None = None,
    ) -> None:
        spacecraft = plan.spacecraft
        self.mission = mission = spacecraft.mission
        world = World(mission)
        initial_state.start(world, mission, plan.scenario.initial, seed)
        self.bench = bench = Bench(mission, world, seed)
        self._harness = (
            Harness(bench.devices, boards, timing or Timing(), mission) if boards else None
        )
        self._flight_bus = DeviceBus(mission)
        self.images = _image_link(plan, seed, bench, timing or Timing())
        self._flight_bus.vision = self.images
        self.vehicles = vehicles = _fleet(plan, world, seed, self._flight_bus)
        self._seats = seats = seats or Seats(plan, media)
        self.keys = seats.keys
        self.computers = seats.computers(self._flight_bus, bench.channel.flight, world.truth)
        self._compute = self.computers.cycle
        on_block = vehicles.forgetting(on_block) if vehicles else on_block
        noted = world.mating.status if world.mating else None
        fed = bench.feed.status if bench.feed else None
        self.recorder = Recorder(mission, world.truth, on_block, noted, fed)
        self.computers.report_to(self.recorder)
        self._carriers = bench.connect(self._flight_bus)
        sites = dict(bench.fault_sites)
        sites["computer"] = self._set_computer_fault
        sites["target"] = partial(vent, mission, world.truth)
        if vehicles:
            self.recorder.vehicles, sites = vehicles.logs, vehicles.fault_sites(sites)
        self.faults = Injector(plan, sites, self.recorder, seed)
        self.itinerary = Itinerary(plan, self.recorder)
        self.director: Director | None = None
        """Of its coasts, if it may have any."""

    @property
    def computer(self) -> Computer:
        """The one in charge."""
        computers = self.computers
        return computers.in_charge if isinstance(computers, ReconfigurationUnit) else computers

    @property
    def devices(self) -> tuple[DeviceUse, ...]:
        outside = self._harness.transports if self._harness else {}
        uses = {
            name: DeviceUse(name, device.kind, outside.get(name, "in-process"))
            for name, device in self.mission.devices.items()
        }
        for name, camera in self.mission.devices_of(Camera).items():
            if camera.source:
                transport = "usb" if camera.live else "file"
                uses[name] = DeviceUse(name, camera.kind, transport, "real", emulator=False)
        return tuple(uses.values())

    async def fly(self, duration_s: float) -> None:
        """Run every control cycle from 0 to `duration_s`, both included. Raises `Ending`."""
        rate_hz = self.mission.control_rate_hz
        try:
            async with asyncio.TaskGroup() as group:
                helpers = [*map(group.create_task, self.faults.tasks() + self._beside())]
                helpers += map(group.create_task, self.itinerary.tasks())
                if self.vehicles:
                    helpers += map(group.create_task, self.vehicles.tasks())
                if self.images:
                    helpers.append(group.create_task(self._flush_often(self.images)))
                leap = self.director.leap if self.director else None
                await tick(rate_hz, self.itinerary.counts(duration_s, leap), self._cycle())
                for task in helpers:
                    task.cancel()
        except ExceptionGroup as failures:
            raise failures.exceptions[0] from None
        finally:
            if self.images:
                self.images.close()
            self.recorder.flush()

    async def _flush_often(self, images: "ImageLink") -> None:
        """Progress is told with each block, and a block's worth of frames takes minutes."""
        ROUTINE.set(True)
        jobs, least = images.jobs, _PLANNED_JOBS if self.mission.manoeuvres.plans else 1
        while True:
            await asyncio.sleep(_FLUSH_WITH_VISION_S)
            if images.jobs >= jobs + least:
                jobs = images.jobs
                self.recorder.flush()

    def _set_computer_fault(self, unit: str, fault: str, values: Values | None) -> None:
        computers = self.computers
        if fault != WRONG_OUTPUT or isinstance(computers, ReconfigurationUnit):
            computers.set_fault(unit, fault, values)
        elif values is None:
            self._compute = computers.cycle
        else:
            self._compute = partial(WrongOutput(values).cycle, computers.cycle, self._flight_bus)

    def _beside(self) -> list[Coroutine[None, None, None]]:
        """What else runs for as long as the flight does."""
        return []

    def _cycle(self) -> Callable[[float], None]:
        bench, recorder = self.bench, self.recorder
        world, channel, mating = bench.world, bench.channel, bench.world.mating
        steps = bench.advance, bench.actuate
        advance, actuate = self._harness.around(bench.advance) if self._harness else steps
        if self.vehicles:
            actuate = self.vehicles.after(actuate)
        carry_reports, carry_commands = self._carriers
        link = None

        def cycle(t_s: float) -> None:
            nonlocal link
            advance(t_s)
            carry_reports(t_s)
            self._compute(t_s)
            carry_commands(t_s)
            actuate(t_s)
            if channel.link != link:
                link = channel.link
                recorder.set_station(link if link in self.mission.stations else None)
            recorder.record()
            if world.crashed:
                raise Ending(f"{world.crashed} hit the surface at {t_s:.1f} s.")
            if mating and mating.collision:
                raise Ending(mating.collision)

        return cycle


class Flight(SpaceSegment):
    """With flatsat's own ground."""

    def __init__(
        self,
        plan: Plan,
        seed: int,
        on_block: Callable[[Block], None],
        on_packet: OnPacket,
        media: Media | None = None,
        boards: Sequence[Board] = (),
        timing: Timing | None = None,
        seats: Seats | None = None,
    ) -> None:
        super().__init__(plan, seed, on_block, media or Media(), boards, timing, seats)
        self.ground = self._seats.ground(self.bench.channel.ground, on_packet)
        if self.mission.proximity.targets and isinstance(self.ground, LocalGround):
            from flatsat.tracking import tracked

            truth = self.bench.world.truth
            self.ground.api.tracking_service = partial(tracked, self.mission, truth, seed)
        if isinstance(self.ground, LocalGround):
            self.recorder.clearances = partial(clearances, self.mission, self.ground.api.commands)
            if self.vehicles:
                self.vehicles.join(self.ground)
            self.itinerary.procedure_over = self.ground.procedure_over.wait

    def _beside(self) -> list[Coroutine[None, None, None]]:
        return self.ground.tasks()


def _fleet(plan: Plan, world: World, seed: int, flight_bus: DeviceBus) -> "Fleet | None":
    if not plan.spacecraft.vehicles:
        return None
    from flatsat.vehicles.fleet import Fleet

    return Fleet(plan, world, seed, flight_bus)


def _image_link(plan: Plan, seed: int, bench: Bench, timing: Timing) -> "ImageLink | None":
    if not plan.spacecraft.mission.imagers:
        return None
    from flatsat.imaging.link import ImageLink

    paced = timing.speed is not None and not timing.lockstep
    return ImageLink(plan, seed, bench.devices, apart=paced)


def check_options(seed: int | None, duration_s: float | None) -> None:
    """Those that stand in for a scenario's own."""
    if seed is not None and not 0 <= seed <= MAX_SEED:
        raise InputError(f"seed: must be from 0 to {MAX_SEED}, not {seed}")
    if duration_s is not None and not 0 < duration_s <= MAX_DURATION_S:
        raise InputError(f"duration: must be above 0 s and at most ten years, not {duration_s:g} s")


async def fly_to_the_end(flight: SpaceSegment, plan: Plan, duration_s: float) -> str:
    """Gives the reason if the flight ended early."""
    try:
        await flight.fly(duration_s)
    except Ending as ending:
        return str(ending)
    except Misfit:
        raise
    except (Exception, SystemExit) as error:
        return explain_failure(error, plan, flight.computer.clock.monotonic_s)
    return ""
