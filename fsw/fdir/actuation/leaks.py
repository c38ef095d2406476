"""Finds the thruster behind a steady torque that nobody asked for.

Several thrusters often give the same torque. Then each in turn has its latch valve shut, and the
one that takes the torque with it is blamed.
"""

import numpy as np

from flatsat_core.kernel import Floats
from flatsat_core.mission.schema.devices import Thruster
from fsw import topics
from fsw.app import FlightContext
from fsw.fdir.actuation.findings import Findings
from fsw.fdir.messages import DECISION, Decision

_HOLDER = "leak_search"
_SPANS = 3
# The cosine of the angle within which the residual must lie from a thruster's torque.
_ALIGNED = 0.98
# The share of the torque that was asked for that may be wrong, by scale and by timing.
_FIRING_SHARE = 0.2
# A leak turns the vehicle measurably only if it gives this much; less is lost among disturbances.
_LEAST_RAD_S2 = 5e-6


class LeakSearch:
    def __init__(self, flight: FlightContext, findings: Findings) -> None:
        self._bus, self._findings = flight.bus, findings
        self._limits = flight.mission.fdir.actuators
        self._names = list(flight.mission.devices_of(Thruster))
        self._sound = flight.bus.table(topics.THRUSTERS)["sound"]
        self._spans, self._torque_n_m = 0, 0.0
        self._queue: list[int] = []
        self._held: int | None = None

    def describe(self, torques_n_m: Floats, inertia_kg_m2: Floats) -> None:
        """Takes each thruster's torque about the centre of mass, and the inertia about that."""
        self._sizes_n_m = np.linalg.norm(torques_n_m, axis=1)
        self._directions = torques_n_m / np.maximum(self._sizes_n_m, 1e-30)[:, None]
        moments_kg_m2 = np.linalg.norm(self._directions @ inertia_kg_m2, axis=1)
        self._least_n_m = np.maximum(
            self._limits.leak_share * self._sizes_n_m, _LEAST_RAD_S2 * moments_kg_m2
        )
        checked = np.array([name not in self._limits.unchecked for name in self._names], bool)
        self._suspects = checked & (self._sizes_n_m > self._least_n_m)
        self._possible = bool(self._suspects.any())

    def judge(self, residual_n_m: Floats, duty: Floats, unsure_n_m: float) -> None:
        """Takes the means over a span. `duty` is the share of it that each was asked to fire."""
        if not self._possible:
            return
        along_n_m = self._directions @ residual_n_m
        if self._held is not None:
            self._go_on(float(along_n_m[self._held]))
            return
        unsure_n_m += _FIRING_SHARE * float(duty @ self._sizes_n_m)
        fits = self._suspects & self._sound & (along_n_m > self._least_n_m + unsure_n_m)
        fits &= (along_n_m > _ALIGNED * np.linalg.norm(residual_n_m)) & (
            along_n_m < self._sizes_n_m
        )
        suspects: list[int] = np.flatnonzero(fits).tolist()
        self._spans = self._spans + 1 if suspects and suspects == self._queue else bool(suspects)
        self._queue = suspects
        if self._spans == _SPANS:  # once: a search that finds nothing is not begun again
            self._torque_n_m = float(along_n_m[suspects[0]])
            self._shut(suspects[0])

    def stop(self) -> None:
        self._release()
        self._spans, self._queue = 0, []

    def _go_on(self, along_n_m: float) -> None:
        held = self._held
        assert held is not None
        following = self._queue[self._queue.index(held) + 1 :]
        if along_n_m < 0.5 * self._torque_n_m:
            seen = (
                f"an unasked torque of {self._torque_n_m:.2g} N m ended when its latch valve shut"
            )
            self._findings.blame(self._names[held], "thruster_leak", seen, harmful=True)
            self.stop()
            return
        self._release()
        if following:
            self._shut(following[0])

    def _shut(self, index: int) -> None:
        name = self._names[index]
        seen = f"an unasked torque of {self._torque_n_m:.2g} N m; trying without {name}"
        self._bus.publish(DECISION, Decision("", seen, "switch_off"))
        self._held = index
        self._bus.publish(topics.HOLD, topics.SwitchHold(name, _HOLDER, True))

    def _release(self) -> None:
        if self._held is not None:
            self._bus.publish(
                topics.HOLD, topics.SwitchHold(self._names[self._held], _HOLDER, False)
            )
            self._held = None
