"""All the further vehicles of a flight."""

from collections.abc import Callable, Coroutine
from functools import partial

from flatsat.ground_work import LocalGround
from flatsat.judging.signals import Block
from flatsat.loading import Plan
from flatsat.vehicles.member import Member
from flatsat_core.link.device_bus import DeviceBus
from flatsat_core.mission.equipment import wire_unit
from hil.faults.kinds import Setter, Site, Values
from hil.physics.world import World

_TEND_S = 1.0


class Fleet:
    """Make it before the flown vehicle's computer, which finds the wires on `flight_bus`."""

    def __init__(self, plan: Plan, world: World, seed: int, flight_bus: DeviceBus) -> None:
        mission = plan.spacecraft.mission
        self.members = {
            name: Member(plan, name, world, seed, self._list_running) for name in mission.vehicles
        }
        self.logs = {name: member.log for name, member in self.members.items()}
        self._wires = {name: each.wire for name, each in self.members.items() if each.wire}
        flight_bus.wires = {name: wire.carrier for name, wire in self._wires.items()}
        self._mated = dict(self._wires)
        self._rate_hz = mission.control_rate_hz
        self._tend_s = 0.0
        self._carriers_ground: LocalGround | None = None
        self._list_running()

    def after(self, actuate: Callable[[float], None]) -> Callable[[float], None]:
        """The last step of the flown vehicle's cycle, and then the cycles of the others."""

        def cycle(t_s: float) -> None:
            actuate(t_s)
            if t_s >= self._tend_s:
                self._tend_s = t_s + _TEND_S
                self._tend_wires()
            count = round(t_s * self._rate_hz)
            for member in self.running:
                if not count % member.every:
                    member.cycle(t_s)

        return cycle

    def tasks(self) -> list[Coroutine[None, None, None]]:
        """To be run for as long as the flight is."""
        return [self._work_ground(member) for member in self.members.values()]

    def join(self, ground: LocalGround) -> None:
        """Let the flown vehicle's procedures reach the others."""
        self._carriers_ground = ground
        ground.api.join({name: member.ground.api for name, member in self.members.items()})

    def forgetting(self, on_block: Callable[[Block], None]) -> Callable[[Block], None]:
        """Does as `on_block`, and then drops what the vehicles' logs hold of that block."""

        def take(block: Block) -> None:
            on_block(block)
            for log in self.logs.values():
                log.forget_before(float(block.true("t_s")[-1]))

        return take

    def fault_sites(self, flown: dict[Site, Setter]) -> dict[Site, Setter]:
        """Those of all vehicles. A further one's unit is "vehicle.unit"."""
        kinds = {site for member in self.members.values() for site in member.fault_sites}
        sites: dict[Site, Setter] = {
            site: partial(self._set_fault, flown, site) for site in kinds | set(flown)
        }
        wires = {wire_unit(name): wire for name, wire in self._wires.items()}
        sites["wire"] = lambda unit, _, values: wires[unit].set_fault(values)
        return sites

    def _set_fault(
        self, flown: dict[Site, Setter], site: Site, unit: str, fault: str, values: Values | None
    ) -> None:
        vehicle, _, unit = unit.rpartition(".")
        (self.members[vehicle].fault_sites if vehicle else flown)[site](unit, fault, values)

    def _list_running(self) -> None:
        self.running = [member for member in self.members.values() if member.on]

    def _tend_wires(self) -> None:
        for name, wire in list(self._mated.items()):
            wire.feed()
            if not wire.mated:
                del self._mated[name]
                self.members[name].switch(True)  # its separation switch does that

    async def _work_ground(self, member: Member) -> None:
        """There is nothing to listen for until the vehicle has been switched on."""
        await member.has_been_on.wait()
        if member.wire and self._carriers_ground:
            member.ground.control.plan.share_orbit(self._carriers_ground.control.plan)
        await member.ground.run()
