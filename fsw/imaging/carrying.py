"""Carries the bus's row from one full prediction to the next, at a hundredth of the cost.

The target drifts under a steady tide, and turns by Euler's equations. The covariance grows as that
of a steady motion does.
"""

from typing import TYPE_CHECKING

import numpy as np

from flatsat_core.astro.bodies import EARTH
from flatsat_core.astro.rotations import (
    conjugate,
    from_rotation_vector,
    multiply,
    put_quat,
    quat,
    rotate,
    rotate_back,
)
from flatsat_core.astro.vectors import (
    Vec3,
    add,
    add_scaled,
    cross,
    put,
    scale,
    sub,
    times,
    unit,
    vec,
)
from flatsat_core.bound_calls import bind
from flatsat_core.kernel import Floats, Record, Records, kernel
from fsw.proximity.navigation.frames import quaternion_of

if TYPE_CHECKING:
    from vision.filtering.chaser import ChaserState
    from vision.filtering.estimate import Estimate
    from vision.pose import Pose

# Vectors are inertial, but for the three that follow the attitude.
_CARRIED = np.dtype(
    [
        ("t_s", "f8"),
        ("age_s", "f8"),
        ("position_m", "f8", 3),  # at t_s, with the stack's own `moved_m` added
        ("velocity_m_s", "f8", 3),  # with its `delta_v_m_s` added
        ("tide_m_s2", "f8", 3),
        ("bearing", "f8", 3),
        ("spin_rad_s", "f8", 3),  # of a target whose attitude is not known
        ("covariance", "f8", (12, 12)),
        ("origin_covariance_m2", "f8", (3, 3)),
        ("eye_m", "f8", 3),  # in the vehicle's body
        ("turned_s", "f8"),
        ("q_inertial_from_target", "f8", 4),
        ("rate_rad_s", "f8", 3),
        ("centre_m", "f8", 3),
        ("inertia", "f8", (3, 3)),
        ("inverse", "f8", (3, 3)),
    ],
    align=True,
)


@kernel
def _nutation(carried: Record, rate_rad_s: Vec3) -> Vec3:
    return times(carried.inverse, cross(times(carried.inertia, rate_rad_s), rate_rad_s))


@kernel
def _turn_back(matrix: Floats, q: tuple[float, float, float, float]) -> None:
    """In place, along the body's axes: each 3 × 3 block of it."""
    for j in range(len(matrix)):
        for i in range(0, len(matrix), 3):
            column = rotate_back(q, (matrix[i, j], matrix[i + 1, j], matrix[i + 2, j]))
            matrix[i, j], matrix[i + 1, j], matrix[i + 2, j] = column
    for j in range(len(matrix)):
        for i in range(0, len(matrix), 3):
            row = rotate_back(q, (matrix[j, i], matrix[j, i + 1], matrix[j, i + 2]))
            matrix[j, i], matrix[j, i + 1], matrix[j, i + 2] = row


@kernel
def _carry(carrieds: Records, tallies: Records, rows: Records) -> None:
    c, now, row = carrieds[0], tallies[0].now, rows[0]
    own, span_s = quat(now.q_inertial_from_body), now.t_s - c.t_s
    mean_m_s = add_scaled(vec(c.velocity_m_s), vec(c.tide_m_s2), 0.5 * span_s)
    position_m = sub(add_scaled(vec(c.position_m), mean_m_s, span_s), vec(now.moved_m))
    position_m = add(rotate_back(own, position_m), vec(now.centre_m))
    velocity_m_s = add_scaled(mean_m_s, vec(c.tide_m_s2), 0.5 * span_s)
    velocity_m_s = rotate_back(own, sub(velocity_m_s, vec(now.delta_v_m_s)))
    velocity_m_s = add(velocity_m_s, vec(tallies[0].centre_m_s))
    put(row.position_m, position_m)
    put(row.velocity_m_s, add(velocity_m_s, cross(vec(now.omega_body_rad_s), vec(now.centre_m))))
    if row.has_position:
        put(row.bearing, unit(sub(position_m, vec(c.eye_m))))
    else:
        put(row.bearing, rotate_back(own, vec(c.bearing)))
    put(row.rate_rad_s, rotate_back(own, vec(c.spin_rad_s)))
    if row.has_attitude:
        step_s, first = now.t_s - c.turned_s, vec(c.rate_rad_s)
        middle = add_scaled(first, _nutation(c, first), 0.5 * step_s)
        q = multiply(quat(c.q_inertial_from_target), from_rotation_vector(scale(middle, step_s)))
        put_quat(c.q_inertial_from_target, q)
        put(c.rate_rad_s, add_scaled(first, _nutation(c, middle), step_s))
        c.turned_s, q = now.t_s, multiply(conjugate(own), q)
        put_quat(row.q_body_from_target, q)
        put(row.rate_rad_s, rotate(q, vec(c.rate_rad_s)))
        put(row.origin_m, sub(position_m, rotate(q, vec(c.centre_m))))
    row.age_s = c.age_s + span_s
    p, grown = c.covariance, row.covariance
    for i in range(12):
        for j in range(12):
            grown[i, j] = p[i, j]
    for i in range(3):
        for j in range(3):
            turn = span_s * (p[i, 9 + j] + p[9 + i, j] + span_s * p[9 + i, 9 + j])
            drift = span_s * span_s * p[6 + i, 6 + j]
            grown[i, j] += turn
            grown[3 + i, 3 + j] += drift + span_s * (p[3 + i, 6 + j] + p[6 + i, 3 + j])
            row.origin_covariance_m2[i, j] = c.origin_covariance_m2[i, j] + drift
    _turn_back(grown, own)
    _turn_back(row.origin_covariance_m2, own)


class Carrier:
    def __init__(self, tallies: Records, rows: Records) -> None:
        carrieds = np.zeros(1, _CARRIED)
        self._carried = carrieds[0]
        self.carry = bind(_carry, carrieds, tallies, rows)
        """Writes the row's vectors for this cycle. Its flags must be those of the estimate."""

    def take(self, estimate: "Estimate", chaser: "ChaserState", mounting: "Pose") -> None:
        """An estimate for the present cycle, and the state that it was predicted with."""
        c, turn = self._carried, chaser.inertial_from_camera

        def inertial(vector: Floats | None) -> Floats:
            return np.full(3, np.nan) if vector is None else turn @ vector

        assert chaser.moved_m is not None
        c["t_s"] = c["turned_s"] = estimate.t_s
        c["age_s"], c["eye_m"] = estimate.age_s, mounting.t_m
        c["position_m"] = inertial(estimate.position_m) + chaser.moved_m
        c["velocity_m_s"] = inertial(estimate.velocity_m_s) + chaser.delta_v_m_s
        c["tide_m_s2"] = 0.0
        if (r_m := chaser.position_m) is not None:
            place_m, squared_m2 = inertial(estimate.position_m), r_m @ r_m
            stretch_m = 3 * (r_m @ place_m) / squared_m2 * r_m - place_m
            c["tide_m_s2"] = EARTH.mu_m3_s2 / squared_m2**1.5 * stretch_m
        c["bearing"], c["spin_rad_s"] = inertial(estimate.bearing), inertial(estimate.rate_rad_s)
        c["covariance"] = c["origin_covariance_m2"] = np.nan
        if estimate.covariance is not None:
            blocks = estimate.covariance.reshape(4, 3, 4, 3).transpose(0, 2, 1, 3)
            c["covariance"] = (turn @ blocks @ turn.T).transpose(0, 2, 1, 3).reshape(12, 12)
        if (pose := estimate.pose) is None:
            return
        assert estimate.pose_covariance is not None and estimate.position_m is not None
        assert estimate.rate_rad_s is not None
        c["origin_covariance_m2"] = turn @ estimate.pose_covariance[3:, 3:] @ turn.T
        c["q_inertial_from_target"] = quaternion_of(turn @ pose.rotation)
        c["rate_rad_s"] = estimate.rate_rad_s @ pose.rotation
        c["centre_m"] = (estimate.position_m - chaser.lever_arm_m - pose.t_m) @ pose.rotation
        c["inertia"] = np.eye(3) if estimate.inertia is None else estimate.inertia
        c["inverse"] = np.linalg.inv(c["inertia"])
