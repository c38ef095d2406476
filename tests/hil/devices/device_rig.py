"""Emulated devices on a true state that the test writes, with no physics behind it."""

import numpy as np

from flatsat_core.link.device_bus import DeviceBus, units_by_kind
from hil.devices import Devices
from hil.physics.state import TRUTH
from tests.fsw.computer_rig import small_mission

AU_M = 1.495978707e11
RADIUS_M = 7e6
ESSENTIALS = {
    "eps": {"kind": "power_unit"},
    "radio": {"kind": "radio", "uplink_bit_s": 1e3, "downlink_bit_s": 1e6},
}
# The keys that each kind needs.
SHEETS = {
    "gyro": {},
    "magnetometer": {},
    "sun_sensor": {"boresight": [1, 0, 0]},
    "star_tracker": {"boresight": [0, 0, 1], "acquisition_s": 0},
    "gnss": {"acquisition_s": 0},
    "wheel": {
        "axis": [0, 0, 1],
        "inertia_kg_m2": 0.004,
        "max_torque_n_m": 0.05,
        "max_momentum_n_m_s": 2,
    },
    "torquer": {"axis": [0, 0, 1], "max_dipole_a_m2": 30},
    "thruster": {"position_m": [0, 0, 0], "direction": [1, 0, 0], "thrust_n": 2, "isp_s": 200},
}


def sheet(kind, **keys):
    return {"kind": kind, "rate_hz": 10} | (SHEETS | ESSENTIALS)[kind] | keys


def mission_with(devices, **tables):
    return small_mission(devices=ESSENTIALS | devices, **tables)


def toward(x_from_z_deg):
    """The direction that far from +z toward +x."""
    angle = np.radians(x_from_z_deg)
    return np.array([np.sin(angle), 0.0, np.cos(angle)])


class Rack:
    """At 10 Hz. The body is on inertial axes over +z; the Sun is along +x and the Moon along +y."""

    def __init__(self, devices, seed=1, **tables):
        self.mission = mission_with(devices, **tables)
        truths = np.zeros(1, TRUTH)
        self.truth = truth = truths[0]
        truth["q_inertial_from_body"] = truth["q_inertial_from_fixed"] = (1, 0, 0, 0)
        truth["r_m"], truth["sun_m"] = (0, 0, RADIUS_M), (AU_M, 0, RADIUS_M)
        truth["companion_m"] = (0, 3.84e8, 0)
        truth["sunlit"], truth["bus_live"], truth["battery_v"] = 1, 1, 8
        self.bus = DeviceBus(self.mission)
        self.devices = Devices(self.mission, truths, self.bus, seed)
        self._cycles = 0

    def _slot(self, slots, name):
        kind = self.mission.devices[name].kind
        return slots[kind][units_by_kind(self.mission)[kind].index(name)]

    def cycle(self, t_s):
        self.devices.sample(t_s)
        self.devices.actuate(t_s)

    def run(self, cycles=1, name="unit"):
        """What is in a unit's report slot after each cycle."""
        slot = self._slot(self.bus.reports, name)
        reports = np.zeros(cycles, slot.dtype)
        for i in range(cycles):
            self.truth["t_s"] = t_s = self._cycles / 10
            self.cycle(t_s)
            self.truth["turned_body_rad"] += self.truth["omega_body_rad_s"] / 10
            self._cycles += 1
            reports[i] = slot
        return reports

    def read(self, name="unit"):
        return self.run(1, name)[0]

    def queue(self, value, name="unit"):
        slot = self._slot(self.bus.commands, name)
        slot[slot.dtype.names[-1]] = value
        slot["sequence"] += 1

    def command(self, value, name="unit"):
        """Send a command, and run the cycle in which it is obeyed."""
        self.queue(value, name)
        self.run(1, name)

    def switch(self, name, on):
        states = self.truth["switch_on"].copy()
        states[list(self.mission.switches).index(name)] = on
        self.command(states, "eps")


def one(kind, **keys):
    return Rack({"unit": sheet(kind, **keys)})


def many(kind, count=100, seed=1, **keys):
    """Units alike, for the spread of what is drawn once a run."""
    return Rack({f"unit_{i}": sheet(kind, **keys) for i in range(count)}, seed)


def assert_normal(errors, sigma, mean=0.0):
    """Mean and deviation are each within four standard errors."""
    errors = np.ravel(errors).astype(float)
    assert abs(errors.mean() - mean) < 4 * sigma / errors.size**0.5
    assert abs(errors.std() / sigma - 1) < 4 / (2 * errors.size) ** 0.5
