"""The vehicle's own orbit and thrust, as the relative filter takes them in."""

import math
from collections import deque

import numpy as np

from flatsat_core.bound_calls import bind
from flatsat_core.kernel import Floats
from flatsat_core.mission.schema.devices import Gnss, Thruster
from fsw import topics
from fsw.app import FlightContext
from fsw.cruise import Gap
from fsw.gnc.orbit_filter import ORBIT_FILTER
from fsw.manoeuvres.topics import STACK
from fsw.proximity.navigation.frames import crossing, matrix_of
from fsw.proximity.navigation.thrust import describe_pulses, reckon_all

_FIX_PERIOD_S, _FRESH_FIX_S = 20.0, 3.0
# The orbit is itself filtered, so samples of it share their errors. Each is given a share of a
# raw fix's variance, and a multiple of its own.
_RAW_SHARE, _OWN_TIMES = 0.1, 4.0
_LEAST_SCALE_SIGMA, _LEAST_NOISE = 0.01, 0.01
_HISTORY_S = 12.0  # longer than any frame takes to be processed
_NOWHERE = np.zeros(3)


class OwnOrbit:
    def __init__(self, flight: FlightContext) -> None:
        mission, table = flight.mission, flight.bus.table
        self._orbit, self._filter = table(topics.ORBIT)[0], table(ORBIT_FILTER)[0]
        self._sky = table(topics.SKY)[0]
        self._spin = np.array([0.0, 0.0, mission.body.rotation_rad_s])
        receivers = mission.devices_of(Gnss).values()
        self.bias_m = max((each.position_bias_m for each in receivers), default=0.0)
        self._taken_s = -math.inf

    @property
    def valid(self) -> bool:
        return bool(self._orbit["valid"])

    @property
    def calendar_offset_s(self) -> float:
        return float(self._filter["calendar_offset_s"])

    def has_news(self, now_s: float) -> bool:
        if now_s - self._taken_s < _FIX_PERIOD_S or not self.valid:
            return False
        f = self._filter
        return bool(now_s - f["fix_at_s"] < _FRESH_FIX_S or f["uploaded_at_s"] > self._taken_s)

    def take(self, now_s: float) -> tuple[Floats, Floats]:
        """The state and its covariance."""
        f, self._taken_s = self._filter, now_s
        variances = (
            _RAW_SHARE * f["fix_variance_m2"] + _OWN_TIMES * f["p_rr"],
            _RAW_SHARE * f["fix_variance_m2_s2"] + _OWN_TIMES * f["p_vv"],
        )
        state = np.concatenate([self._orbit["r_inertial_m"], self._orbit["v_inertial_m_s"]])
        return state, np.diag(np.repeat(variances, 3))

    def bias_slope(self) -> Floats:
        turn = matrix_of(self._sky["q_inertial_from_fixed"])
        return np.vstack([turn, turn @ crossing(self._spin)])


class OwnThrust:
    def __init__(self, flight: FlightContext) -> None:
        mission, table = flight.mission, flight.bus.table
        thrusters = mission.devices_of(Thruster).values()
        self.scale_sigmas = np.hypot([each.scale_error for each in thrusters], _LEAST_SCALE_SIGMA)
        self._noises = np.hypot([each.thrust_noise for each in thrusters], _LEAST_NOISE) ** 2
        self._pulses = describe_pulses(mission)
        self._stack, self._attitude = table(STACK)[0], table(topics.ATTITUDE)[0]
        tables = map(table, (topics.THRUSTERS, topics.ATTITUDE, STACK))
        self._reckon = bind(reckon_all, self._pulses, *tables, timed=True)
        self._recent: deque[tuple[float, float, Floats]] = deque()

    def since(self, last_s: float, now_s: float) -> tuple[Floats | None, float]:
        """Each thruster's move and Δv, if any fired; and the variance of their sum's noise."""
        while self._recent and self._recent[0][1] < now_s - _HISTORY_S:
            self._recent.popleft()
        if not self._reckon(now_s - last_s):
            return None, 0.0
        gained_m_s = self._pulses["delta_v_m_s"]
        if not self._attitude["valid"]:
            burns_s = np.linalg.norm(gained_m_s, axis=1)
            return None, float(burns_s @ burns_s)
        pulses = np.concatenate([self._pulses["moved_m"], gained_m_s], axis=1)
        self._recent.append((last_s, now_s, pulses.sum(axis=0)))
        return pulses, float(self._noises @ (gained_m_s * gained_m_s).sum(axis=1))

    def bend_m(self, t_s: float) -> Floats:
        """Where the stack was then, less where its velocity now would put it."""
        bend_m = _NOWHERE
        for from_s, until_s, pulse in self._recent:
            if until_s > t_s:
                whole_m = pulse[3:] * (until_s - from_s) - pulse[:3]
                late = min((until_s - t_s) / (until_s - from_s), 1.0)
                bend_m = bend_m + whole_m * late**2 + pulse[3:] * max(from_s - t_s, 0.0)
        return bend_m

    def skip(self, gap: Gap) -> float:
        """The sum of the Δv that was fired in a coast, whose directions nobody kept."""
        self._pulses["total_s"], self._pulses["from_s"] = math.nan, gap.until_s - 1e-6
        self._recent.clear()
        forces_n = np.linalg.norm(self._pulses["force_n"], axis=1)
        return float(forces_n @ gap.fired_s / self._stack["mass_kg"]) if gap.fired_s else 0.0
