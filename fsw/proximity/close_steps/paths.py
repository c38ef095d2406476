"""Reference motions that start from the vehicle's own, and keep to a speed and an acceleration."""

import math

from flatsat_core.astro.rotations import (
    Quat,
    conjugate,
    from_rotation_vector,
    multiply,
    normalise,
    rotate,
    to_rotation_vector,
)
from flatsat_core.astro.vectors import (
    ZERO,
    Vec3,
    add,
    add_scaled,
    angle_between,
    cross,
    dot,
    norm,
    scale,
    sub,
    unit,
)
from fsw.proximity.close_steps.frames import heading

_BRAKING_SHARE = 0.8  # of the acceleration; the rest makes up for the steps in time
_EASING_PERIODS = 3.0  # the last of the way is closed with this time constant
_TURN_RAD_S = math.radians(1.0)  # at which an error of attitude is closed


def closing_speed(left: float, fastest: float, acceleration: float, period_s: float) -> float:
    """The speed from which what is `left` is just enough to stop in."""
    braked = math.sqrt(2.0 * _BRAKING_SHARE * acceleration * left)
    return min(fastest, braked, left / (_EASING_PERIODS * period_s))


def stopping_distance(speed: float, acceleration: float) -> float:
    return speed * speed / (2.0 * _BRAKING_SHARE * acceleration)


def at_most(v: Vec3, length: float) -> Vec3:
    size = norm(v)
    return scale(v, length / size) if size > length else v


class Arc:
    """A point that goes round the origin. Its radius changes in step with its angle."""

    def __init__(self, p_m: Vec3, v_m_s: Vec3, period_s: float) -> None:
        self.p_m, self.v_m_s, self.a_m_s2 = p_m, v_m_s, ZERO
        self.left_m = math.inf
        self._period_s = period_s
        self._push_m_s2 = ZERO

    @property
    def omega_rad_s(self) -> Vec3:
        return scale(cross(self.p_m, self.v_m_s), 1.0 / dot(self.p_m, self.p_m))

    def steer(self, goal_m: Vec3, speed_m_s: float, push_m_s2: float) -> None:
        """Choose the acceleration for the coming period."""
        radius_m, out = norm(self.p_m), unit(self.p_m)
        round_m = scale(heading(out, unit(goal_m)), radius_m * angle_between(out, goal_m))
        way_m = add_scaled(round_m, out, norm(goal_m) - radius_m)
        self.left_m = norm(way_m)
        speed_m_s = closing_speed(self.left_m, speed_m_s, push_m_s2, self._period_s)
        change_m_s = sub(scale(unit(way_m), speed_m_s), self.v_m_s)
        self._push_m_s2 = at_most(scale(change_m_s, 1.0 / self._period_s), push_m_s2)
        self.a_m_s2 = add(self._push_m_s2, cross(self.omega_rad_s, self.v_m_s))

    def advance(self) -> None:
        period_s, radius_m, out = self._period_s, norm(self.p_m), unit(self.p_m)
        mean_m_s = add_scaled(self.v_m_s, self._push_m_s2, period_s / 2)
        turn = from_rotation_vector(scale(cross(out, mean_m_s), period_s / radius_m))
        self.p_m = scale(rotate(turn, out), radius_m + dot(mean_m_s, out) * period_s)
        self.v_m_s = rotate(turn, add_scaled(self.v_m_s, self._push_m_s2, period_s))


class Slide:
    """A distance along a line."""

    def __init__(self, at_m: float, rate_m_s: float, period_s: float) -> None:
        self.at_m, self.rate_m_s, self.push_m_s2 = at_m, rate_m_s, 0.0
        self._period_s = period_s

    def rate_toward(self, goal_m: float, speed_m_s: float, push_m_s2: float) -> float:
        """For the end of the coming period."""
        left_m = goal_m - self.at_m - self.rate_m_s * self._period_s
        speed_m_s = closing_speed(abs(left_m), speed_m_s, push_m_s2, self._period_s)
        return math.copysign(speed_m_s, left_m)

    def steer(self, rate_m_s: float, push_m_s2: float) -> None:
        wanted_m_s2 = (rate_m_s - self.rate_m_s) / self._period_s
        self.push_m_s2 = max(-push_m_s2, min(push_m_s2, wanted_m_s2))

    def advance(self) -> None:
        change_m_s = self.push_m_s2 * self._period_s
        self.at_m += (self.rate_m_s + change_m_s / 2) * self._period_s
        self.rate_m_s += change_m_s


class Turn:
    """An attitude that joins a turning one. Its rates are inertial."""

    def __init__(self, q: Quat, omega_rad_s: Vec3, most_rad_s2: float, period_s: float) -> None:
        self.q, self.omega_rad_s, self.alpha_rad_s2 = q, omega_rad_s, ZERO
        self._most_rad_s2, self._period_s = most_rad_s2, period_s

    def steer(self, goal: Quat, omega_rad_s: Vec3, alpha_rad_s2: Vec3 = ZERO) -> None:
        way_rad = to_rotation_vector(multiply(goal, conjugate(self.q)))
        rate = closing_speed(norm(way_rad), _TURN_RAD_S, self._most_rad_s2, self._period_s)
        change_rad_s = sub(add_scaled(omega_rad_s, unit(way_rad), rate), self.omega_rad_s)
        closing_rad_s2 = at_most(scale(change_rad_s, 1.0 / self._period_s), self._most_rad_s2)
        self.alpha_rad_s2 = add(alpha_rad_s2, closing_rad_s2)

    def advance(self) -> None:
        period_s = self._period_s
        mean_rad_s = add_scaled(self.omega_rad_s, self.alpha_rad_s2, period_s / 2)
        self.q = normalise(multiply(from_rotation_vector(scale(mean_rad_s, period_s)), self.q))
        self.omega_rad_s = add_scaled(self.omega_rad_s, self.alpha_rad_s2, period_s)
