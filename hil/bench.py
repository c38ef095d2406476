"""The whole bench: physics, the emulated devices on it, and the radio channel."""

from collections.abc import Callable

from flatsat_core.link.device_bus import DeviceBus
from flatsat_core.mission.schema.mission import Mission
from hil.data_buses import DataBuses
from hil.devices import Devices
from hil.faults.kinds import Setter, Site
from hil.feed.unit import FeedUnit
from hil.physics.actuator_faults import ActuatorFaults
from hil.physics.power_faults import PowerFaults
from hil.physics.world import World
from hil.radio_channel import RadioChannel


class Bench:
    """Takes a world that has been started. `bus` is the bench's end of the device wires.

    In each control cycle, `advance` comes before the flight software and `actuate` after it.
    """

    def __init__(self, mission: Mission, world: World, seed: int) -> None:
        self.world = world
        self.bus = DeviceBus(mission)
        mechanisms = mating.mechanisms[world.row] if (mating := world.whole.mating) else None
        actuators = ActuatorFaults(mission, world)
        self.feed = FeedUnit(mission, world.truth, actuators.supply) if mission.feed else None
        self.devices = Devices(mission, world.truth, self.bus, seed, mechanisms, self.feed)
        self.channel = RadioChannel(mission, world.truth, self.devices.radio, seed)
        self.actuate = self.devices.actuate
        self.fault_sites: dict[Site, Setter] = {
            "device": self.devices.set_fault,
            "actuator": actuators.set,
            "power": PowerFaults(mission, world).set,
            "link": self.channel.set_fault,
        }
        self._buses = DataBuses(mission, seed) if mission.buses.units else None
        if self._buses:
            self.fault_sites["bus"] = self._buses.set_fault
        self._channel_due_s = 0.0
        self._frame_loss = 0.0

    def connect(self, flight: DeviceBus) -> tuple[Callable[[float], None], Callable[[float], None]]:
        """What carries reports to the flight end in each cycle, and what carries commands back."""
        if buses := self._buses:
            buses.connect(self.bus, flight)
            return buses.carry_reports, buses.carry_commands
        reports_out, reports_in = self.bus.reports.bytes, flight.reports.bytes
        commands_out, commands_in = flight.commands.bytes, self.bus.commands.bytes

        def carry_reports(_: float) -> None:
            reports_in[:] = reports_out

        def carry_commands(_: float) -> None:
            commands_in[:] = commands_out

        return carry_reports, carry_commands

    def advance(self, t_s: float) -> None:
        """Move the physics on to `t_s`, and write the reports that are due."""
        self.world.step(t_s)
        if self.feed:
            self.feed.advance(t_s)
        if t_s >= self._channel_due_s:
            self._channel_due_s = t_s // 1.0 + 1.0
            if (share := self.devices.radio.frame_loss) != self._frame_loss:
                self._frame_loss = share
                self.channel.lose_frames(uplink=share, downlink=share)
            self.channel.step(t_s)
        self.devices.sample(t_s)
