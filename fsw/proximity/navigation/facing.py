"""Which way the target faces: as vision says, as the latch holds it, or as it was last turning."""

import math

import numpy as np

from flatsat_core.kernel import Floats
from flatsat_core.mission.schema.proximity import Known
from fsw import topics
from fsw.app import FlightContext
from fsw.manoeuvres.topics import STACK
from fsw.proximity.navigation.frames import crossing, matrix_of, turned

_RELEASED_S = 120.0  # for which a target that was let go is taken to turn on as it did
_MATED = np.diag([1.0, -1.0, -1.0])


class Facing:
    def __init__(self, flight: FlightContext) -> None:
        table = flight.bus.table
        self._seen, self._stack = table(topics.RELATIVE)[0], table(STACK)[0]
        self._attitude = table(topics.ATTITUDE)[0]
        self.inertial_from_target: Floats | None = None
        self.rate_rad_s = np.zeros(3)
        self.ambiguous = False
        self._probe_from_target: Floats | None = None
        self._held_s = -math.inf

    def forget(self) -> None:
        self.inertial_from_target = self._probe_from_target = None
        self._held_s = -math.inf

    def follow(self, now_s: float, span_s: float) -> None:
        seen, self._probe_from_target = self._seen, None
        if seen["has_attitude"] and seen["at_s"] == now_s:
            own = matrix_of(self._attitude["q_inertial_from_body"])
            self.inertial_from_target = own @ matrix_of(seen["q_body_from_target"])
            self.rate_rad_s, self.ambiguous = own @ seen["rate_rad_s"], bool(seen["ambiguous"])
            self._held_s = -math.inf
        elif self.inertial_from_target is not None and now_s - self._held_s < _RELEASED_S:
            self.inertial_from_target = turned(self.rate_rad_s * span_s) @ self.inertial_from_target
        else:
            self.inertial_from_target = None

    def hold(self, now_s: float, span_s: float, known: Known) -> Floats | None:
        """The stack's state from a latched target's, inertial; None if it has no port."""
        if (port := known.port) is None:
            return None
        own, stack = matrix_of(self._attitude["q_inertial_from_body"]), self._stack
        probe = own @ matrix_of(stack["q_body_from_probe"])
        if self._probe_from_target is None:
            if self.inertial_from_target is None:
                self._probe_from_target = _MATED @ _port_frame(port.axis, port.up).T
                self.ambiguous = port.up is None
            else:
                last = turned(self.rate_rad_s * span_s) @ self.inertial_from_target
                self._probe_from_target = probe.T @ last
        self.inertial_from_target = probe @ self._probe_from_target
        self.rate_rad_s, self._held_s = own @ self._attitude["omega_body_rad_s"], now_s
        arm_m = np.subtract(port.position_m, known.structure.centre_of_mass_m)
        place_m = self.inertial_from_target @ arm_m - own @ (stack["probe_m"] - stack["centre_m"])
        return np.concatenate([place_m, crossing(self.rate_rad_s) @ place_m])


def _port_frame(axis: tuple[float, ...], up: tuple[float, ...] | None) -> Floats:
    """Its axes as columns."""
    side = np.cross(axis, up or np.eye(3)[np.abs(axis).argmin()])
    side /= np.linalg.norm(side)
    return np.column_stack([np.cross(side, axis), side, axis])
