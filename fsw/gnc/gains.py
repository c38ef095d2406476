"""Turns a mission's gain tables into the matrices that control uses."""

import math
from typing import NamedTuple

import numpy as np

from flatsat_core.kernel import Floats
from flatsat_core.mission.schema.gnc import Gains, Lqr, Pid
from flatsat_core.mission.schema.mission import Mission


class Matrices(NamedTuple):
    """torque = -kp error - kd rate error - ki ∫ error."""

    kp: Floats
    kd: Floats
    ki: Floats


def matrices(gains: Gains, inertia_kg_m2: Floats) -> Matrices:
    if isinstance(gains, Pid):
        return Matrices(*map(np.diag, (gains.kp_n_m_rad, gains.kd_n_m_s_rad, gains.ki_n_m_rad_s)))
    # The weights are the same about every axis, so the problem parts along the principal ones.
    moments, axes = np.linalg.eigh(inertia_kg_m2)
    by_axis = np.array([_regulator(gains, moment) for moment in moments])
    return Matrices(*((axes * column) @ axes.T for column in by_axis.T))


def _regulator(weights: Lqr, moment_kg_m2: float) -> tuple[float, float, float]:
    """The optimal gains of one axis, from the stable half of its symmetric root locus.

    The closed loop's poles solve J² s⁶ - q_rate s⁴ + q_error s² - q_integral = 0.
    """
    q_rate, q_error, q_integral = (
        (weights.torque_n_m / math.radians(amount)) ** 2 if amount else 0.0
        for amount in (weights.rate_deg_s, weights.error_deg, weights.integral_deg_s)
    )
    squares = np.roots([moment_kg_m2**2, -q_rate, q_error, -q_integral]).astype(complex)
    _, kd, kp, ki = moment_kg_m2 * np.poly(-np.sqrt(squares)).real
    return kp, kd, ki


def bdot_gain_n_m_s(mission: Mission) -> float:
    """The mission's, or else one that damps the mean moment in about a twelfth of an orbit."""
    if mission.adcs.bdot_gain_n_m_s is not None:
        return mission.adcs.bdot_gain_n_m_s
    body = mission.body
    mean_motion_rad_s = math.sqrt(
        body.mu_m3_s2 / mission.orbit.semi_major_axis_m(body.radius_m) ** 3
    )
    return 2.0 * mean_motion_rad_s * float(np.trace(mission.structure.inertia_kg_m2)) / 3.0
