"""The sequencer and the monitors alone: the test is their navigation, and notes what they ask."""

import math

import numpy as np
from scipy.integrate import solve_ivp

from flatsat_core.astro.bodies import EARTH
from flatsat_core.link.device_bus import DeviceBus
from fsw import topics
from fsw.apps.modes import Modes
from fsw.computer import FlightComputer
from fsw.context import FlightContext
from fsw.manoeuvres.app import Manoeuvres
from fsw.manoeuvres.topics import COURSE, RELATIVE_ORBIT, SOURCES, STACK
from fsw.piloting.pilot import Burn, Pilot
from fsw.proximity.safety.app import Safety
from tests.fsw.computer_rig import small_mission

GEO_M, LEO_M = 42_164e3, 6_778e3
STRUCTURE = {"dry_mass_kg": 1, "inertia_kg_m2": [[1, 0, 0], [0, 1, 0], [0, 0, 1]]}
SHEET = {
    "radius_m": 8,
    "structure": STRUCTURE,
    "port": {"position_m": [0, -2, 0], "axis": [0, -1, 0]},
}


def rate_rad_s(radius_m):
    return math.sqrt(EARTH.mu_m3_s2 / radius_m**3)


def drift_ranges_m(radius_m, position_m, velocity_m_s, span_s):
    """Exact two-body motion in the turning frame of a circular orbit, by SciPy."""
    n = rate_rad_s(radius_m)

    def rates(_, s):
        x, y, z = radius_m + s[0], s[1], s[2]
        pull = EARTH.mu_m3_s2 / math.hypot(x, y, z) ** 3
        return [
            *s[3:],
            2 * n * s[4] + (n * n - pull) * x,
            (n * n - pull) * y - 2 * n * s[3],
            -pull * z,
        ]

    times_s = np.linspace(0, span_s, 4000)
    start = [*position_m, *velocity_m_s]
    path = solve_ivp(rates, (0, span_s), start, "DOP853", times_s, rtol=1e-8, atol=1e-6).y
    return np.linalg.norm(path[:3], axis=0)


class NotingPilot:
    def __init__(self):
        self.burns, self.shoves, self.rates, self.firing = [], [], [], Burn()

    def rest(self):
        pass

    def authority_m_s2(self):
        return 0.01

    def point(self, q, omega_rad_s):
        self.rates.append(omega_rad_s)

    def burn(self, delta_v_m_s):
        self.burns.append(delta_v_m_s)
        return self.firing

    def shove(self, delta_v_body_m_s):
        self.shoves.append(delta_v_body_m_s)
        return self.firing


class Plans:
    """The target is on the inertial x axis, in the equator, so RIC and all other axes agree."""

    def __init__(
        self,
        monkeypatch,
        plans,
        gates=None,
        radius_m=GEO_M,
        manoeuvres=None,
        medium=None,
        safe=None,
        late_s=0,
        **proximity,
    ):
        self.pilot, self.events, self._radius_m = NotingPilot(), [], radius_m
        target = {"structure": STRUCTURE, "relative": {"position_m": [0, 100, 0]}}
        mission = small_mission(
            control_rate_hz=1,
            clock={"offset_s": late_s},
            boot_mode="work",
            modes={"work": {}, "safe": safe or {}, "far": {}},
            transitions=[{"from": ["work"], "to": "safe"}, {"from": ["safe"], "to": "work"}],
            fdir={"safe_mode": "safe"},
            targets={"a": target, "b": target},
            manoeuvres={"plans": plans, "gates": gates or {}, **(manoeuvres or {})},
            proximity={"targets": {"a": SHEET, "b": SHEET}, **proximity},
        )
        found = FlightContext.app
        monkeypatch.setattr(
            FlightContext, "app", lambda f, kind: self.pilot if kind is Pilot else found(f, kind)
        )
        apps = [Modes, Safety, Manoeuvres]
        self.computer = FlightComputer(
            mission,
            apps,
            DeviceBus(mission),
            self,
            mission.epoch,
            medium,
        )
        self.computer.on_reset.append(self._follow)
        self._follow()

    def _follow(self):
        self.flight = flight = self.computer.flight
        tables = RELATIVE_ORBIT, STACK, COURSE, topics.ATTITUDE
        self.relative, self.stack, self.course, self.attitude = (
            flight.bus.table(t)[0] for t in tables
        )
        flight.bus.table(topics.SKY)["q_inertial_from_fixed"] = 1, 0, 0, 0
        flight.events.listeners.append(
            lambda event, values: self.events.append((event.name, values))
        )
        self.safety = flight.apps["safety"]

    def place(self, position_m, velocity_m_s=(0, 0, 0), source="pose", sigma_m=0.01):
        row, n = self.relative, rate_rad_s(self._radius_m)
        row["valid"], row["source"], row["has_attitude"] = True, SOURCES.index(source), True
        row["position_m"], row["velocity_m_s"] = position_m, velocity_m_s
        row["covariance"], row["orbit_rate_rad_s"] = sigma_m**2 * np.eye(6), n
        row["target_r_m"], row["target_v_m_s"] = (self._radius_m, 0, 0), (0, n * self._radius_m, 0)
        row["q_inertial_from_ric"] = row["q_inertial_from_target"] = 1, 0, 0, 0
        row["target_origin_m"] = np.negative(position_m)
        self.attitude["valid"], self.attitude["q_inertial_from_body"] = True, (1, 0, 0, 0)

    def run(self, seconds):
        for _ in range(seconds):
            self.computer.cycle(float(self.computer.cycles))

    def receive(self):
        """As the radio of a computer that is off."""

    def send(self, name, **arguments):
        self.flight.execute(f"manoeuvres.{name}", **arguments)

    def read(self, name):
        return self.flight.reader(name if "." in name else f"manoeuvres.{name}")()

    def told(self, name):
        return [values for event, values in self.events if event.endswith(f".{name}")]

    @property
    def reasons(self):
        return [values["reason"] for values in self.told("aborted")]
