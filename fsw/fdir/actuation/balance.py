"""Holds the change in the vehicle's momentum against the torques that were asked for.

This leans on the gyros, the magnetometers and the inertia, so it is slow, and it blames a unit only
when that unit's fault would explain the residual and nothing else that it knows of would.
"""

import math
from collections import deque

import numpy as np

from flatsat_core.gimbals import trimmed_directions
from flatsat_core.kernel import Floats, Record, Records
from flatsat_core.mission.schema.devices import Gyro, Thruster, Torquer
from fsw import topics
from fsw.app import FlightContext
from fsw.fdir.actuation.findings import Findings
from fsw.fdir.actuation.leaks import LeakSearch

# The spans over which a torquer's sense is judged.
_SPANS = 6
# Reversing it must leave at most this share of the squared residual, and of what any rival leaves.
_FIT, _RIVAL = 0.25, 0.5
# Above this rate, `TumbleFit` alone judges the torquers.
_FASTEST_RAD_S = math.radians(6.0)
# How far the inertia of what the vehicle holds may be from its data sheet.
_HELD_SHARE = 0.2


class Balance:
    def __init__(
        self,
        flight: FlightContext,
        findings: Findings,
        vehicle: Record,
        coils: Records,
        valves: Records,
    ) -> None:
        mission, table = flight.mission, flight.bus.table
        self._findings, self._limits = findings, mission.fdir.actuators
        self._momentum, self._turning = vehicle["momentum_n_m_s"], vehicle["turning_n_m_s"]
        self._impulses, self._asked_s = coils["impulse_n_m_s"], valves["asked_s"]
        torquers = mission.devices_of(Torquer)
        self._torquers = list(torquers)
        self._full_a_m2 = np.array([sheet.max_dipole_a_m2 for sheet in torquers.values()])
        thrusters = mission.devices_of(Thruster)
        self._mission, self._arms_m = mission, np.zeros((len(thrusters), 3))
        self._thrusts_n = np.reshape([sheet.thrust_n for sheet in thrusters.values()], (-1, 1))
        for i, sheet in enumerate(thrusters.values()):
            self._arms_m[i] = np.subtract(sheet.position_m, mission.structure.centre_of_mass_m)
        self._thrust_errors = np.array([t.scale_error + t.thrust_noise for t in thrusters.values()])
        self._leaks = LeakSearch(flight, findings)
        self._inertia_kg_m2 = vehicle["inertia_kg_m2"]
        self._own_kg_m2 = float(np.trace(self._inertia_kg_m2))
        # A gyro's bias seems to turn the momentum, as a torque would.
        biases_deg_h = [gyro.bias_deg_h for gyro in mission.devices_of(Gyro).values()]
        self._bias_rad_s = math.radians(max(biases_deg_h, default=0.0) / 3600)
        self._omega_rad_s = table(topics.ATTITUDE)["omega_body_rad_s"][0]
        self._rates_rad_s = table(topics.GYROS)["rate_rad_s"]
        self._local = table(topics.LOCAL)[0]
        units = (topics.GYROS, topics.MAGNETOMETERS, topics.WHEELS, topics.TORQUERS)
        self._valid = [table(topic)["valid"] for topic in units]
        self._from_s, self._from_n_m_s = 0.0, np.zeros(3)
        self._from_asked_s, self._from_impulses = self._asked_s.copy(), self._impulses.copy()
        self._in_use: list[bytes] = []
        self._spans: deque[tuple[Floats, Floats, float]] = deque(maxlen=_SPANS)
        self.rearrange(np.zeros(3), self._inertia_kg_m2)

    def rearrange(self, centre_m: Floats, inertia_kg_m2: Floats) -> None:
        """The vehicle has taken hold of something, moved it or let it go. This span is void."""
        self._inertia_kg_m2[:] = inertia_kg_m2
        forces_n = trimmed_directions(self._mission, centre_m) * self._thrusts_n
        self._torques_n_m = np.cross(self._arms_m - centre_m, forces_n)
        self._leaks.describe(self._torques_n_m, inertia_kg_m2)
        self._unsure_share = _HELD_SHARE * max(0.0, 1 - self._own_kg_m2 / np.trace(inertia_kg_m2))
        self._in_use = []

    def judge(self, now_s: float, valves_in_doubt: bool) -> None:
        """End a span, and begin the next."""
        span_s, asked_s = now_s - self._from_s, self._asked_s - self._from_asked_s
        impulses = self._impulses - self._from_impulses
        residual = self._momentum - self._from_n_m_s + self._turning - impulses.sum(axis=0)
        residual -= asked_s @ self._torques_n_m
        in_use = [column.tobytes() for column in self._valid]
        if in_use == self._in_use and any(in_use[0]) and span_s < 2 * self._limits.balance_s:
            stray_n_m_s = asked_s * self._thrust_errors @ np.linalg.norm(self._torques_n_m, axis=1)
            self._spans.append((residual / span_s, impulses / span_s, stray_n_m_s / span_s))
            self._judge_polarity()
            if not valves_in_doubt:
                swung_n_m = math.hypot(*self._omega_rad_s) * math.hypot(*self._momentum)
                self._leaks.judge(
                    residual / span_s, asked_s / span_s, self._unsure_share * swung_n_m
                )
        else:
            self.stop()
        self._in_use, self._from_s = in_use, now_s
        self._from_n_m_s[:], self._from_asked_s[:] = self._momentum, self._asked_s
        self._turning[:], self._from_impulses[:] = 0.0, self._impulses

    def void(self) -> None:
        """Something else has turned the vehicle during this span."""
        self._in_use = []

    def stop(self) -> None:
        self._spans.clear()
        self._leaks.stop()

    def _judge_polarity(self) -> None:
        if math.hypot(*self._omega_rad_s.tolist()) > _FASTEST_RAD_S:
            self._spans.clear()
        if len(self._spans) < _SPANS or not self._torquers:
            return
        residuals, torques, strays_n_m = map(np.array, zip(*self._spans, strict=True))
        # What is left if each torquer is reversed.
        left = ((residuals[:, None] + 2 * torques) ** 2).sum(axis=(0, 2)).tolist()
        best = left.index(least := min(left))
        if not least < _FIT * (residuals**2).sum():
            return
        rivals = [math.inf, *left[:best], *left[best + 1 :]]
        if min(column.sum() for column in self._valid[:2]) < 2:
            # A lone gyro or magnetometer of the wrong sign makes them all look reversed.
            rivals.append(((residuals + 2 * torques.sum(axis=1)) ** 2).sum())
        asked_n_m = float(np.sqrt((torques[:, best] ** 2).sum() / _SPANS))
        full_n_m = self._full_a_m2[best] * np.linalg.norm(self._local["field_t"])
        # Gyros that disagree may have one among them that has failed and is not yet blamed.
        spread_rad_s = np.linalg.norm(np.ptp(self._rates_rad_s[self._valid[0]], axis=0))
        drift_n_m = max(self._bias_rad_s, spread_rad_s / 2) * np.linalg.norm(self._momentum)
        drift_n_m += strays_n_m.max()  # thrusters that fire in pairs never quite cancel
        enough = asked_n_m > self._limits.polarity_share * full_n_m + drift_n_m
        if enough and least < _RIVAL * min(rivals):
            seen = f"the vehicle's momentum went against the {asked_n_m:.2g} N m asked of it"
            self._findings.blame(self._torquers[best], "torquer_reversed", seen)
            self._spans.clear()
