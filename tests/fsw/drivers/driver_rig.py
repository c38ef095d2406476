"""The drivers and the apps on them, flying the emulated devices on real physics."""

from flatsat_core.link.device_bus import DeviceBus
from flatsat_core.link.pus import unpack_tm
from flatsat_core.link.pus_reports import decode_report
from fsw.apps.heaters import Heaters
from fsw.apps.power import Power
from fsw.apps.radio import Radio
from fsw.computer import FlightComputer
from fsw.drivers import Actuators, Sensors
from hil.devices import Devices
from hil.physics.world import World
from tests.hil.devices.device_rig import mission_with


class Computer:
    """With nothing on its wires but what the test writes there."""

    def __init__(self, devices, apps=(), **tables):
        self.mission = mission = mission_with(devices, **tables)
        self.wires = DeviceBus(mission)
        apps = [Sensors, Heaters, Power, Radio, Actuators, *apps]
        self._computer = FlightComputer(mission, apps, self.wires, None, mission.epoch)
        self.flight = self._computer.flight
        self.execute, self.table = self.flight.execute, self.flight.bus.table
        self._packets = []
        self.flight.outbox.sinks.append(lambda _, packet: self._packets.append(packet))

    def cycle(self, t_s):
        self._computer.cycle(t_s)

    def run(self, seconds=0.1):
        for _ in range(round(seconds * 10)):
            self.cycle(self._computer.cycles / 10)

    def read(self, name):
        return self.flight.reader(name)()

    def events(self):
        """The name and values of each event since the last call."""
        reports = [decode_report(self.flight.dictionary, unpack_tm(p)) for p in self._packets]
        self._packets.clear()
        return [(report.name, *report.values.values()) for report in reports]


class Vehicle(Computer):
    """With `deaf` set, its commands are lost on the way to the devices."""

    def __init__(self, devices, q=(1, 0, 0, 0), omega=(0, 0, 0), **tables):
        super().__init__(devices, **tables)
        self._world = World(self.mission)
        self._world.start(q, omega, arrays_deployed=False)
        self.truth, self.deaf = self._world.truth[0], False
        self._far_end = DeviceBus(self.mission)
        self.devices = Devices(self.mission, self._world.truth, self._far_end, seed=1)

    def cycle(self, t_s):
        self._world.step(t_s)
        self.devices.sample(t_s)
        self.wires.reports.bytes[:] = self._far_end.reports.bytes
        super().cycle(t_s)
        if not self.deaf:
            self._far_end.commands.bytes[:] = self.wires.commands.bytes
        self.devices.actuate(t_s)
