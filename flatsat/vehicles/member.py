"""One further vehicle: its bench, its computers and its ground, on the flown vehicle's clock."""

import asyncio
from collections.abc import Callable
from functools import partial

from flatsat.computer import Computer, LocalComputer
from flatsat.ground_work import LocalGround
from flatsat.judging.gates import clearances
from flatsat.judging.vehicles import VehicleLog
from flatsat.loading import Plan
from flatsat.redundant.unit import ReconfigurationUnit
from flatsat.seats import Seats
from flatsat.stored_state import Media
from flatsat_core.link.device_bus import DeviceBus
from flatsat_core.mission.schema.scenario import MAX_SEED
from hil.bench import Bench
from hil.faults.kinds import Setter, Site, Values
from hil.faults.voting import WRONG_OUTPUT, WrongOutput
from hil.physics.world import World
from hil.random_streams import generator
from hil.wire import Wire


def seed_of(seed: int, name: str) -> int:
    return int(generator(seed, f"vehicle {name}").integers(MAX_SEED))


class Member:
    """What outlives its resets is kept in memory. While it is not `on`, nothing of it runs."""

    def __init__(
        self, flown: Plan, name: str, world: World, seed: int, on_switched: Callable[[], None]
    ) -> None:
        spacecraft, vehicle = (
            flown.spacecraft.vehicles[name],
            flown.spacecraft.mission.vehicles[name],
        )
        self.name, self.mission, self.row = name, spacecraft.mission, world.names.index(name)
        contacts = flown.vehicle_contacts.get(name)
        plan = Plan(flown.name, flown.scenario, spacecraft, None, contacts=contacts)
        self.every = flown.spacecraft.mission.control_rate_hz // self.mission.control_rate_hz
        """The flown vehicle's cycles to one of its own."""
        self.on = vehicle.starts_on
        self.on_packet: Callable[[bytes], object] = lambda packet: None
        self.bench = bench = Bench(self.mission, world.view(name), seed_of(seed, name))
        self._bus = DeviceBus(self.mission)
        self.wire: Wire | None = None
        if vehicle.berth:
            self.wire = Wire(flown.spacecraft.mission, name, world, self.switch)
            self._bus.umbilical = self.wire.vehicle
        self.log = VehicleLog(flown.spacecraft.mission, name, world.truth)
        seats, radio = Seats(plan, Media()), bench.channel.flight
        self.computers: Computer | ReconfigurationUnit
        if self.mission.computers.redundant:
            self.computers = seats.computers(self._bus, radio, bench.world.truth)
        else:
            parts = plan, self._bus, radio, Media().flight, seats.keys
            self.computers = LocalComputer(*parts, powered=self.on)
        self.computers.report_to(self.log)
        self._compute = self.computers.cycle
        self._carry_reports, self._carry_commands = bench.connect(self._bus)
        port = bench.channel.ground
        self.ground = LocalGround(plan, port, self._take_packet, Media().ground, seats.keys)
        self.log.clearances = partial(clearances, self.mission, self.ground.api.commands)
        self.fault_sites: dict[Site, Setter] = {
            **bench.fault_sites,
            "computer": self._set_computer_fault,
        }
        self.has_been_on = asyncio.Event()
        if self.on:
            self.has_been_on.set()
        self._on_switched = on_switched

    @property
    def computer(self) -> Computer:
        """The one in charge."""
        computers = self.computers
        return computers.in_charge if isinstance(computers, ReconfigurationUnit) else computers

    def cycle(self, t_s: float) -> None:
        bench = self.bench
        bench.advance(t_s)
        self._carry_reports(t_s)
        self._compute(t_s)
        self._carry_commands(t_s)
        bench.actuate(t_s)
        self.log.record(t_s, bench.channel.link)

    def switch(self, on: bool) -> None:
        """Throw its master relay."""
        if on == self.on:
            return
        self.on, world = on, self.bench.world
        x, systems = world.truth[0], world.systems[0]
        t_s = float(x["t_s"])
        systems["on"] = x["bus_live"] = on
        if on:
            systems["thermal"]["stepped_s"] = t_s
            self.has_been_on.set()
            if self.wire:
                self.wire.vehicle.clear()
        if isinstance(computer := self.computers, LocalComputer):
            computer.clock.monotonic_s = t_s
            computer.set_power(on)
        if not on:
            # One cycle without power, in which its devices stop and its link drops.
            self.cycle(t_s)
            self.bench.channel.step(t_s)
            x["load_w"] = x["array_w"] = x["battery_a"] = x["switch_w"][:] = 0.0
            self.log.record_off(t_s)
        self._on_switched()

    def _take_packet(self, packet: bytes) -> None:
        self.on_packet(packet)

    def _set_computer_fault(self, unit: str, fault: str, values: Values | None) -> None:
        computers = self.computers
        if fault != WRONG_OUTPUT or isinstance(computers, ReconfigurationUnit):
            computers.set_fault(unit, fault, values)
        elif values is None:
            self._compute = computers.cycle
        else:
            self._compute = partial(WrongOutput(values).cycle, computers.cycle, self._bus)
