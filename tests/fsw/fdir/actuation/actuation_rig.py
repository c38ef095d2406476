"""The actuator checks on a small vehicle whose test gives the commands, and nobody acts on them."""

from collections import deque

from flatsat_core.link.device_bus import DeviceBus
from fsw import topics
from fsw.app import App
from fsw.apps.power import Power
from fsw.computer import FlightComputer
from fsw.drivers import Actuators, Sensors
from fsw.fdir import actuation
from fsw.fdir.links.buses import Buses
from fsw.fdir.messages import STATE, SYMPTOM
from hil.bench import Bench
from hil.faults.catalogue import check_fault
from hil.physics.world import World
from tests.hil.devices.device_rig import mission_with, sheet

WHEEL = {
    "rate_hz": 2,
    "max_momentum_n_m_s": 0.3,
    "coulomb_friction_n_m": 2e-4,
    "viscous_friction_n_m_s": 2e-6,
    "torque_noise_n_m": 2e-5,
    "speed_noise_rad_s": 0.02,
    "speed_resolution_rad_s": 0.01,
}
DEVICES = {
    "eps": {"kind": "power_unit", "current_noise_a": 0.005},
    "wheel": sheet("wheel", **WHEEL),
    "rod": sheet("torquer", power_w=0.1, peak_power_w=5.0),
    "jet": sheet("thruster", rate_hz=1, min_impulse_n_s=0.04),
}
STRUCTURE = {
    "dry_mass_kg": 100,
    "propellant_kg": 5,
    "inertia_kg_m2": [[5, 0, 0], [0, 6, 0], [0, 0, 8]],
}


class Vehicle:
    """Commands and reports are each `late` cycles on their way."""

    def __init__(self, late=0, enabled=True, wheel=(), **checks):
        self.symptoms = symptoms = []

        class Ear(App):
            def start(self):
                bus, clock = self.flight.bus, self.flight.clock
                bus.table(STATE)["enabled"] = enabled
                bus.subscribe(SYMPTOM, lambda s: symptoms.append((clock.monotonic_s, s)))

        devices = DEVICES | {"wheel": DEVICES["wheel"] | dict(wheel)}
        mission = mission_with(devices, structure=STRUCTURE, fdir={"actuators": checks})
        world = World(mission)
        world.start((1, 0, 0, 0), (0, 0, 0), wheel_speeds_rad_s=[30.0])
        self.mission, self.truth, self.bench = mission, world.truth[0], Bench(mission, world, 1)
        self._wires, self._cycles = DeviceBus(mission), 0
        self._reports, self._commands = deque(maxlen=late + 1), deque(maxlen=late + 1)
        apps = [Ear, Sensors, Buses, *actuation.APPS, Power, Actuators]
        self.computer = FlightComputer(mission, apps, self._wires, None, mission.epoch)
        self.flight = self.computer.flight

    def ask(self, torque_n_m=0.0, dipole_a_m2=0.0):
        self.flight.bus.table(topics.WHEEL_DEMANDS)["motor_torque_n_m"] = torque_n_m
        self.flight.bus.table(topics.TORQUER_DEMANDS)["dipole_a_m2"] = dipole_a_m2
        return self

    def fire(self, duration_s):
        self.flight.execute("actuators.fire", thruster="jet", duration_s=duration_s)
        return self

    def inject(self, unit, fault, **parameters):
        kind, values = check_fault(self.mission, unit, fault, parameters)
        self.bench.fault_sites[kind.site](unit, fault, values)
        return self

    def run(self, seconds):
        bus, wires = self.bench.bus, self._wires
        for _ in range(round(10 * seconds)):
            t_s = self._cycles / 10
            self._cycles += 1
            self.bench.advance(t_s)
            self._reports.append(bytes(bus.reports.bytes))
            wires.reports.bytes[:] = self._reports[0]
            self.computer.cycle(t_s)
            self._commands.append(bytes(wires.commands.bytes))
            bus.commands.bytes[:] = self._commands[0]
            self.bench.actuate(t_s)
        return self

    @property
    def blamed(self):
        return [(s.unit, s.check, s.harmful) for _, s in self.symptoms if s.present]
