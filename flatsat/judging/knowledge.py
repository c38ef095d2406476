"""How well a vehicle that manoeuvres knows its own orbit and rate."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from flatsat.judging import attitude
from flatsat.judging.proximity import Signals
from flatsat_core.kernel import Floats
from fsw import topics

if TYPE_CHECKING:
    from flatsat.judging.signals import Block

_ROUNDING = 1e-3  # of a cycle


def _orbit_error(believed: str, true: str, block: "Block") -> Floats:
    orbit = block.beliefs[topics.ORBIT]
    error = orbit[believed].T - block.true(true)
    if true == "r_m":  # a further vehicle may be sampled between its own cycles
        rate_hz = block.mission.control_rate_hz
        cycles = block.true("t_s") * rate_hz
        error += orbit["v_inertial_m_s"].T * (cycles - np.floor(cycles + _ROUNDING)) / rate_hz
    return np.where(orbit["valid"], np.sqrt(attitude.dot(error, error)), np.nan)


def _rate_error_deg_s(block: "Block") -> Floats:
    error = block.estimate["omega_body_rad_s"].T - block.true("omega_body_rad_s")
    return np.where(
        block.estimate["valid"], np.degrees(np.sqrt(attitude.dot(error, error))), np.nan
    )


def knowledge_signals() -> Signals:
    """Their names start as that of the attitude's error, so they too leave out coasts."""
    return {
        "knowledge_position_error_m": ("m", partial(_orbit_error, "r_inertial_m", "r_m")),
        "knowledge_velocity_error_m_s": ("m/s", partial(_orbit_error, "v_inertial_m_s", "v_m_s")),
        "knowledge_rate_error_deg_s": ("°/s", _rate_error_deg_s),
    }
