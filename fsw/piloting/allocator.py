"""The vehicle's thrusters as one actuator in six degrees of freedom."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flatsat_core.astro.bodies import STANDARD_GRAVITY_M_S2
from flatsat_core.astro.vectors import ZERO, Vec3, scale
from flatsat_core.bound_calls import bind
from flatsat_core.gimbals import trimmed_directions
from flatsat_core.kernel import Floats, Record
from flatsat_core.mission.schema.devices import Thruster
from flatsat_core.mission.schema.mission import Mission
from fsw.drivers.actuators import shortest_pulse_s
from fsw.piloting import pulses, simplex

# Costs differ by this much from one thruster to the next, so that the solver meets no ties.
_TIE_BREAK = 1e-6
_MOST_N = 1e9
_AXES = np.vstack([np.eye(3), -np.eye(3)])
_DIRECTIONS = [
    (x / size, y / size, z / size)
    for x, y, z in itertools.product((-1, 0, 1), repeat=3)
    if (size := math.hypot(x, y, z))
]


class Engine(NamedTuple):
    """With those of its thrusters that work."""

    rows: list[int]
    axis: Vec3
    thrust_n: float
    exhaust_m_s: float
    least_n_s: float


class Allocator:
    def __init__(self, mission: Mission, period_s: float) -> None:
        sheets, piloting = mission.devices_of(Thruster), mission.manoeuvres.piloting
        self.names, units = list(sheets), sheets.values()
        self.jets = jets = np.zeros(len(sheets), pulses.JET)
        self.exhaust_m_s = STANDARD_GRAVITY_M_S2 * np.array([unit.isp_s for unit in units])
        self._mission = mission
        jets["thrust_n"] = [unit.thrust_n for unit in units]
        jets["shortest_s"] = [shortest_pulse_s(unit) for unit in units]
        jets["step_s"] = [unit.resolution_s for unit in units]
        self._reaction = np.isin(self.names, piloting.reaction_control(mission))
        best_m_s = self.exhaust_m_s[self._reaction].max(initial=0.0)
        jets["cost"] = np.where(self._reaction, best_m_s / self.exhaust_m_s, 1.0)
        jets["cost"] *= 1 + _TIE_BREAK * np.sqrt(np.arange(len(jets)))
        positions_m = np.reshape([unit.position_m for unit in units], (-1, 3))
        self._arms_m = positions_m - mission.structure.centre_of_mass_m
        self._rows = {e: [self.names.index(n) for n in ns] for e, ns in piloting.engines.items()}
        periods = np.zeros(1, pulses.PERIOD)
        self._period = periods[0]
        self._period["length_s"] = self.period_s = period_s
        columns = np.zeros(2 * len(jets) + pulses.SPARE_COLUMNS, simplex.COLUMN)
        rows = np.zeros(simplex.ROWS, simplex.ROW)
        self._plan = bind(pulses.plan_pulses, periods, jets, columns, rows)
        self.revision = 0
        """Goes up with each `arrange`."""
        self.arrange([True] * len(jets), np.zeros(3))

    def arrange(self, works: Sequence[bool], centre_m: Floats) -> None:
        """For these thrusters, about a centre of mass that lies here from the origin."""
        jets, self._works = self.jets, np.array(works, bool)
        jets["direction"] = trimmed_directions(self._mission, centre_m)
        jets["lever_m"] = np.cross(self._arms_m - centre_m, jets["direction"])
        usable = self._reaction & self._works
        jets["role"] = self._roles = np.where(usable, pulses.REACTION, pulses.UNUSED)
        levers_m = np.linalg.norm(jets["lever_m"][usable], axis=1)
        self._period["arm_m"] = max(levers_m.max(initial=0.0), 1e-2) if usable.any() else 1.0
        least_n_s = jets["thrust_n"] * np.maximum(jets["shortest_s"], jets["step_s"])
        self.least_n_s = float(least_n_s[usable].max(initial=0.0))
        """The shortest pulse of the reaction control."""
        self.engines = {name: self._engine(rows) for name, rows in self._rows.items()}
        self._lit: str | None = None
        self._weakest_n: dict[float, float] = {}
        self.revision += 1

    def share(
        self,
        push_n_s: Vec3,
        twist_n_m_s: Vec3,
        omega_rad_s: Vec3 = ZERO,
        wheels_n_m: float = 0.0,
        engine: str | None = None,
        throttle: float = 0.0,
    ) -> Record:
        """Set `jets["on_s"]` for one period. The result is a row of PERIOD, until the next call."""
        p = self._period
        if engine != self._lit:
            self._lit, self.jets["role"] = engine, self._roles
            if engine:
                self.jets["role"][self.engines[engine].rows] = pulses.ENGINE
                p["off_pulsing"] = len(self.engines[engine].rows) > 1
        p["push_n_s"], p["twist_n_m_s"], p["omega_rad_s"] = push_n_s, twist_n_m_s, omega_rad_s
        p["wheels_n_m_s"], p["throttle"] = wheels_n_m * self.period_s, throttle
        self._plan()
        return p

    def force_n(self, direction: Vec3, wheels_n_m: float = 0.0) -> float:
        """The most that the reaction control gives along a unit vector, without turning."""
        push_n_s = scale(direction, _MOST_N * self.period_s)
        return _MOST_N * float(self.share(push_n_s, ZERO, ZERO, wheels_n_m)["push_share"])

    def weakest_n(self, wheels_n_m: float = 0.0) -> float:
        """The least `force_n` toward the faces, edges and corners of a cube."""
        if wheels_n_m not in self._weakest_n:
            self._weakest_n[wheels_n_m] = min(self.force_n(d, wheels_n_m) for d in _DIRECTIONS)
        return self._weakest_n[wheels_n_m]

    def engine_n(self, name: str, wheels_n_m: float = 0.0) -> float:
        """What is left of an engine's thrust when its torque has been balanced."""
        p = self.share(ZERO, ZERO, ZERO, wheels_n_m, name, 1.0)
        push_n_s = p["pushed_n_s"] + p["push_owed_n_s"]
        return max(0.0, float(push_n_s @ self.engines[name].axis)) / self.period_s

    def turning_rad_s2(self, inertia_kg_m2: Floats) -> list[float]:
        """The most angular acceleration about each body axis, each way."""
        twists = (_MOST_N * self.period_s * _AXES @ inertia_kg_m2).tolist()
        return [_MOST_N * float(self.share(ZERO, (x, y, z))["twist_share"]) for x, y, z in twists]

    def _engine(self, rows: list[int]) -> Engine:
        working = [row for row in rows if self._works[row]]
        jets = self.jets[working or rows]
        force_n = jets["thrust_n"] @ jets["direction"]
        thrust_n = float(np.linalg.norm(force_n))
        x, y, z = (force_n / (thrust_n or 1.0)).tolist()
        flow_kg_s = float((jets["thrust_n"] / self.exhaust_m_s[working or rows]).sum())
        least_n_s = thrust_n * float(np.maximum(jets["shortest_s"], jets["step_s"]).max())
        return Engine(working, (x, y, z), thrust_n * bool(working), thrust_n / flow_kg_s, least_n_s)
