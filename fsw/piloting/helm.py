"""What the pilot, its burns, `adcs` and `jets` share: what is wanted, and what can be given."""

import math
from typing import NamedTuple

import numpy as np

from flatsat_core.astro.rotations import Quat, from_rotation_vector, rotate
from flatsat_core.astro.vectors import ZERO, Vec3, angle_between, unit
from fsw import topics
from fsw.app import FlightContext
from fsw.manoeuvres.topics import STACK
from fsw.piloting.allocator import Allocator
from fsw.piloting.pointing import Reference, aimed, arrays_facing, quadruple, triple, turn_between
from fsw.piloting.topics import THRUST, TURNING

_STRAY_SHARE = 0.25  # of the wheels' torque, that a push may leave to them about each axis
# How far an engine's line may miss the centre of mass, unknown, in radii of gyration.
_UNKNOWN_OFFSET = 0.01
_LEAP_RAD = math.radians(5.0)
_SHORTEST_TURN_S, _LONGEST_TURN_S = 60.0, 6 * 3600.0


def pulse_period_s(flight: FlightContext) -> float:
    mission = flight.mission
    return max(1, round(mission.control_rate_hz / mission.manoeuvres.rate_hz)) * flight.cycle_s


class Demand(NamedTuple):
    """Of the thrusters, for one period."""

    delta_v_m_s: Vec3 = ZERO
    carried: bool = False
    """Whether what the shortest pulses leave out is to be given later."""
    engine: str | None = None
    throttle: float = 0.0
    in_body: bool = False
    """Whether it is along body axes, wherever they turn. Otherwise it is inertial."""


class Helm:
    def __init__(self, flight: FlightContext) -> None:
        mission, table = flight.mission, flight.bus.table
        self.flight, self.settings = flight, mission.manoeuvres.piloting
        self.period_s = pulse_period_s(flight)
        self.allocator = Allocator(mission, self.period_s)
        self.facing = arrays_facing(mission)
        attitudes, stacks, thrust = table(topics.ATTITUDE), table(STACK), table(THRUST)[0]
        self._known, self._q = attitudes["valid"], attitudes["q_inertial_from_body"][0]
        self._omega_rad_s = attitudes["omega_body_rad_s"][0]
        self._stack, self._revisions, self._mass_kg = (
            stacks[0],
            stacks["revision"],
            stacks["mass_kg"],
        )
        self._works = table(topics.THRUSTERS)["valid"]
        self._sun, self._turning = table(topics.SKY)["sun_inertial"][0], table(TURNING)[0]
        self.delta_v_m_s, self.body_m_s = thrust["delta_v_m_s"], thrust["body_m_s"]
        self._arranged: tuple[int, bytes] | None = None
        self._can_turn: bool | None = None

        self.reference: Reference | None = None
        self.aiming: tuple[Vec3, Vec3] | None = None
        """The body axis and the direction, if the reference came of those."""
        self.demand: Demand | None = None
        self.push_owed_n_s = ZERO
        """Inertial: too small so far for the shortest pulses."""
        self.borrows = False
        """Thrusters are to hold the attitude, though the mode's control is on wheels."""
        self.wheels_n_m = 0.0
        """What the wheels give about any axis, while they hold the attitude."""
        self.accounted_s = -math.inf
        """The thrusters' reports cover every pulse up to this time."""
        self.short_of_torque = False

    @property
    def mass_kg(self) -> float:
        return float(self._mass_kg.item(0))

    @property
    def knows_attitude(self) -> bool:
        return bool(self._known.item(0))

    @property
    def q(self) -> Quat:
        return quadruple(self._q)

    @property
    def omega_body_rad_s(self) -> Vec3:
        return triple(self._omega_rad_s)

    @property
    def stray_n_m(self) -> float:
        return _STRAY_SHARE * self.wheels_n_m

    @property
    def half_turn_s(self) -> float:
        return min(max(float(self._turning["half_turn_s"]), _SHORTEST_TURN_S), _LONGEST_TURN_S)

    def release(self) -> None:
        self._turning["goals"] += self.reference is not None
        self.reference = self.aiming = self.demand = None
        self.push_owed_n_s = ZERO

    def point(self, q: Quat | None, omega_rad_s: Vec3 = ZERO, alpha_rad_s2: Vec3 = ZERO) -> None:
        now_s = self.flight.clock.monotonic_s
        before = self.reference.at(now_s).q if self.reference else None
        if q and not (before and math.hypot(*turn_between(before, q)) < _LEAP_RAD):
            self._turning["goals"] += 1
        self.reference, self.aiming = Reference(now_s, q, omega_rad_s, alpha_rad_s2), None

    def aim(self, axis_body: Vec3, toward: Vec3, omega_rad_s: Vec3 = ZERO) -> None:
        axis, way, sun = unit(axis_body), unit(toward), triple(self._sun)
        near = self.reference.at(self.flight.clock.monotonic_s).q if self.reference else None
        q = aimed(near or self.q, axis, way, self.facing, sun)
        if omega_rad_s != ZERO:  # by where it would be in a second, as the arrays follow the Sun
            later = rotate(from_rotation_vector(omega_rad_s), way)
            omega_rad_s = turn_between(q, aimed(q, axis, later, self.facing, sun, was=way))
        self.point(q, omega_rad_s)
        self.aiming = axis, way

    def off_rad(self, axis_body: Vec3, toward: Vec3) -> float:
        return angle_between(rotate(self.q, axis_body), toward)

    def arrange(self) -> None:
        """Follow the thrusters that work, and the centre of mass."""
        if (arranged := (self._revisions.item(0), self._works.tobytes())) != self._arranged:
            self._arranged, self._can_turn = arranged, None
            self.allocator.arrange(self._works.tolist(), self._stack["centre_m"])

    def authority_m_s2(
        self, direction_body: Vec3 | None = None, engine: str | None = None
    ) -> float:
        self.arrange()
        if engine:
            return self.allocator.engine_n(engine, self.stray_n_m) / self.mass_kg
        if direction_body is None:
            return self.allocator.weakest_n(self.stray_n_m) / self.mass_kg
        return self.allocator.force_n(unit(direction_body), self.stray_n_m) / self.mass_kg

    def duration_s(self, delta_v_body_m_s: Vec3, engine: str | None) -> float:
        if not (size_m_s := math.hypot(*delta_v_body_m_s)):
            return 0.0
        if not (most_m_s2 := self.authority_m_s2(delta_v_body_m_s, engine)):
            return math.inf
        if engine is None:
            return size_m_s / most_m_s2
        exhaust_m_s = self.allocator.engines[engine].exhaust_m_s
        return -exhaust_m_s * math.expm1(-size_m_s / exhaust_m_s) / most_m_s2

    def can_turn(self) -> bool:
        """Whether the reaction control gives torque about every axis."""
        if self._can_turn is None:
            self._can_turn = min(self.allocator.turning_rad_s2(np.eye(3))) > 0.0
        return self._can_turn

    def too_strong_for_wheels(self, engine: str) -> bool:
        gyration_m = math.sqrt(np.trace(self._stack["inertia_kg_m2"]) / (3 * self.mass_kg))
        unknown_n_m = _UNKNOWN_OFFSET * gyration_m * self.allocator.engines[engine].thrust_n
        return unknown_n_m > self.stray_n_m and self.can_turn()
