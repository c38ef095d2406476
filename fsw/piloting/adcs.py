"""Attitude control in a mission that has plans: it obeys the pilot, and follows the stack."""

import math

import numpy as np

from flatsat_core.astro.rotations import conjugate, multiply, rotate_back, to_rotation_vector
from flatsat_core.astro.vectors import ZERO, add_scaled, cross
from flatsat_core.kernel import Floats
from fsw import topics
from fsw.app import FlightContext
from fsw.gnc import gains
from fsw.gnc.adcs import BRAKING_SHARE, Adcs
from fsw.gnc.control import LAWS, THRUSTERS, WHEELS
from fsw.manoeuvres.topics import STACK
from fsw.piloting.helm import Helm
from fsw.piloting.pilot import Pilot
from fsw.piloting.pointing import Reference, quadruple, triple
from fsw.piloting.topics import TURNING

_SLEW_SHARE = 0.8  # of the rate limit, at which the control law slews
# Up to this many times its own inertia a vehicle keeps its bandwidth, and from there its stiffness.
_HEAVY = 10.0
# Where a mode on wheels borrows the thrusters: radians of bandwidth in a pulse period.
_BORROWED_BANDWIDTH = 0.25
_SETTLING_TIMES = 6.0
# Shares of the wheels' torque: for stopping them, and for taking up the thrusters' pulses.
_PARKING_SHARE, _TAKING_UP_SHARE = 0.25, 0.7
_PARKING_S = 10.0
_COASTING_RAD_S = math.radians(0.25)
_PARKED = 1e-3  # of a wheel's momentum


class PilotedAdcs(Adcs):
    """Points the vehicle, with whichever wheels and torquers are reporting and in use."""

    name = "adcs"

    def __init__(self, flight: FlightContext) -> None:
        super().__init__(flight)
        table = flight.bus.table
        stacks, attitudes, wheels = table(STACK), table(topics.ATTITUDE), table(topics.WHEELS)
        self._stack = stacks[0]
        self._known, self._q = attitudes["valid"], attitudes["q_inertial_from_body"][0]
        self._omega_rad_s = attitudes["omega_body_rad_s"][0]
        self._wheel_rows, self._wheel_n_m_s = wheels, wheels["momentum_n_m_s"]
        self._parked_n_m_s = _PARKED * min(self._wheels["max_momentum_n_m_s"], default=0.0)
        self._motors_n_m = table(topics.WHEEL_DEMANDS)["motor_torque_n_m"]
        self._response = table(topics.RESPONSE)["alpha_rad_s2"][0]
        self._turning = table(TURNING)[0]
        self._own_inverse = np.linalg.inv(flight.mission.structure.inertia_kg_m2)
        self._pilot: Pilot | None = None
        self._mode_law = 0
        self._mode_gains: str | None = None
        self._seen: tuple[Helm, int, bool] | None = None
        self._limit_rad_s = self._asked_rad_s = 0.0
        self._on_thrusters = self._taking_up = False
        self._to_take_up_n_m_s, self._jets_rad_s2 = np.zeros(3), np.zeros(3)
        self.wheels_n_m = self.wheels_n_m_s = 0.0
        """What the wheels that point the vehicle can give, and hold, about any axis."""

    def start(self) -> None:
        self._pilot = self.flight.app(Pilot)
        self._plan()

    def step(self) -> None:
        assert self._pilot is not None
        helm, now_s = self._pilot.helm, self._clock.monotonic_s
        if (helm, helm.allocator.revision, helm.borrows) != self._seen:
            self._plan()
        self._guide(now_s)
        asked_rad_s = self._follow(helm.reference.at(now_s)) if helm.reference else 0.0
        if asked_rad_s != self._asked_rad_s:
            self._turning["asked_rad_s"] = self._asked_rad_s = asked_rad_s
            self._set_limit()
        if self._taking_up:
            self._take_up()
        if self._control():
            self._plan()
        if self._on_thrusters:
            self._response[:] = self._jets_rad_s2
            if max(map(abs, self._wheel_n_m_s.tolist()), default=0.0) > self._parked_n_m_s:
                self._park()

    def next_work_s(self) -> float:
        """A coast would end at once a turn that the pilot has begun."""
        fast = math.hypot(*self._omega_rad_s) > _COASTING_RAD_S
        return -math.inf if fast and self._pilot and self._pilot.steering() else math.inf

    def twisted(self, twist_n_m_s: Floats, period_s: float, saturated: bool) -> None:
        """Thrusters are about to give this, in body axes, within a period."""
        c = self._controller
        if self._on_thrusters:
            c["saturated"] = saturated
            self._jets_rad_s2 = c["inverse_inertia"] @ twist_n_m_s / period_s
        elif self.wheels_n_m:
            self._to_take_up_n_m_s += twist_n_m_s
            self._taking_up = True

    def stored_n_m_s(self) -> Floats:
        """What the wheels would hold once any slew is over."""
        excess_rad_s = self._omega_rad_s - self._guidance["omega_rad_s"]
        stored: Floats = self._momentum_n_m_s + self._controller["inertia_kg_m2"] @ excess_rad_s
        return stored

    def _follow(self, reference: Reference) -> float:
        """Put the pilot's attitude in place of the mode's, and return its rate."""
        guidance = self._guidance
        if reference.q is None:
            guidance["valid"], self._controller["integral_n_m"] = False, 0.0
            self._error_rad[:] = guidance["omega_rad_s"] = guidance["alpha_rad_s2"] = ZERO
        elif self._known.item(0):
            q = quadruple(self._q)
            wanted = rotate_back(q, reference.omega_rad_s)
            swing = cross(triple(self._omega_rad_s), wanted)
            guidance["valid"], guidance["omega_rad_s"] = True, wanted
            guidance["alpha_rad_s2"] = add_scaled(
                rotate_back(q, reference.alpha_rad_s2), swing, -1.0
            )
            self._error_rad[:] = to_rotation_vector(multiply(conjugate(reference.q), q))
            return math.hypot(*wanted)
        return 0.0

    def _set_limit(self) -> None:
        """The mode's limit is on the rate against the pilot's attitude."""
        limit_rad_s = self._mode_limit_rad_s + self._asked_rad_s / _SLEW_SHARE
        self._controller["limit_rad_s"] = min(limit_rad_s, self._limit_rad_s)

    def _take_up(self) -> None:
        c, left_n_m_s = self._controller, self._to_take_up_n_m_s
        most_n_m_s, size_n_m_s = (
            _TAKING_UP_SHARE * self.wheels_n_m * c["dt_s"],
            math.hypot(*left_n_m_s),
        )
        self._taking_up = size_n_m_s > most_n_m_s
        now_n_m_s = left_n_m_s * (most_n_m_s / size_n_m_s if self._taking_up else 1.0)
        self._guidance["alpha_rad_s2"] -= c["inverse_inertia"] @ now_n_m_s / c["dt_s"]
        left_n_m_s -= now_n_m_s

    def _park(self) -> None:
        """Stop the wheels, whose momentum would cost propellant in every turn."""
        works, most_n_m = self._wheel_rows["valid"], _PARKING_SHARE * self._wheels["limit"]
        motors_n_m = works * np.clip(-self._wheel_n_m_s / _PARKING_S, -most_n_m, most_n_m)
        self._motors_n_m += motors_n_m
        self._torque_n_m += motors_n_m @ self._wheels["axis"]

    def _on_mode(self, change: topics.ModeChange) -> None:
        self._mode_law, self._mode_gains = LAWS.index(change.mode.control), change.mode.gains
        super()._on_mode(change)

    def _thruster_braking_rad_s2(self) -> float:
        if self._pilot is None:
            return 0.0
        each = self._pilot.helm.allocator.turning_rad_s2(self._controller["inertia_kg_m2"])
        return BRAKING_SHARE * min((most for most in each if most > 0.0), default=0.0)

    def _plan(self) -> None:
        if self._pilot is None:
            return
        c, helm = self._controller, self._pilot.helm
        helm.arrange()
        self._seen = helm, helm.allocator.revision, helm.borrows
        c["inertia_kg_m2"] = self._stack["inertia_kg_m2"]
        c["inverse_inertia"] = np.linalg.inv(c["inertia_kg_m2"])
        borrowed = helm.borrows and self._mode_law == WHEELS
        if (law := THRUSTERS if borrowed else self._mode_law) != c["law"]:
            c["law"], c["integral_n_m"] = law, 0.0
        self._turning["on_thrusters"] = self._on_thrusters = law == THRUSTERS
        self._tune(borrowed, helm.period_s)
        mode_limit_rad_s, self._mode_limit_rad_s = self._mode_limit_rad_s, math.inf
        super()._plan()
        self._limit_rad_s, self._mode_limit_rad_s = float(c["limit_rad_s"]), mode_limit_rad_s
        self._set_limit()
        self.wheels_n_m = self.wheels_n_m_s = 0.0
        if law == WHEELS and self._wheel_axes == 3:
            shares = np.linalg.norm(self._wheels["share"], axis=1)
            self.wheels_n_m = 1 / float((shares / self._wheels["limit"]).max())
            self.wheels_n_m_s = 1 / float((shares / self._wheels["max_momentum_n_m_s"]).max())
        else:
            self._to_take_up_n_m_s[:], self._taking_up = 0.0, False
        helm.wheels_n_m = self.wheels_n_m
        self._turning["half_turn_s"] = self._half_turn_s()

    def _tune(self, borrowed: bool, period_s: float) -> None:
        """A mission's gains are for the vehicle alone."""
        c = self._controller
        growth = c["inertia_kg_m2"] @ self._own_inverse
        if borrowed:
            w, inertia = _BORROWED_BANDWIDTH / period_s, c["inertia_kg_m2"]
            matrices = gains.Matrices(w * w * inertia, 2 * w * inertia, w**3 / 8 * inertia)
        elif self._mode_gains:
            matrices = gains.Matrices(*(growth @ gain for gain in self._gains[self._mode_gains]))
        else:
            return
        slower = min(1.0, math.sqrt(3 * _HEAVY / np.trace(growth)))
        c["kp"], c["kd"], c["ki"] = (
            k * slower**n for k, n in zip(matrices, (2, 1, 3), strict=True)
        )
        c["rate_per_error_hz"] = np.linalg.pinv(c["kd"]) @ c["kp"]

    def _half_turn_s(self) -> float:
        c = self._controller
        rate_rad_s = _SLEW_SHARE * min(self._mode_limit_rad_s, self._limit_rad_s)
        braking_rad_s2, closing_hz = (
            float(c["braking_rad_s2"]),
            c["rate_per_error_hz"].diagonal().min(),
        )
        if c["law"] not in (WHEELS, THRUSTERS) or min(rate_rad_s, braking_rad_s2, closing_hz) <= 0:
            return math.inf
        rate_rad_s = min(rate_rad_s, math.sqrt(math.pi * braking_rad_s2))
        return float(
            math.pi / rate_rad_s + rate_rad_s / braking_rad_s2 + _SETTLING_TIMES / closing_hz
        )
