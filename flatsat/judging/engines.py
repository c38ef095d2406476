"""When each engine truly fires, how hard the thrusters push, and how well an engine is pointed."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from flatsat.judging import attitude
from flatsat.judging.proximity import Signals
from flatsat_core.kernel import Floats
from flatsat_core.mission.schema.devices import Thruster
from flatsat_core.mission.schema.mission import Mission
from fsw import topics

if TYPE_CHECKING:
    from flatsat.judging.signals import Block


def _thrust_m_s2(block: "Block") -> Floats:
    """Since the sample before. A block's first sample has none, and takes the second's."""
    t_s = block.true("t_s")
    if len(t_s) < 2:
        return np.zeros(len(t_s))
    rate = np.diff(block.true("delta_v_m_s")) / np.diff(t_s)
    return np.concatenate((rate[:1], rate))


def _firing(rows: list[int], block: "Block") -> Floats:
    """Until the next sample, since a pulse belongs with the goal that it was sent for."""
    fired_s = block.true("thruster_fired_s")[rows].mean(axis=0)
    return np.append(np.diff(fired_s) / np.diff(block.true("t_s")), 0.0)


def _pointing_error_deg(axis: Floats, block: "Block") -> Floats:
    """Control's goal is its own attitude, turned back by the error that it believes it has."""
    guidance = block.beliefs[topics.GUIDANCE]
    error_rad = guidance["error_rad"].T
    half_rad = 0.5 * np.linalg.norm(error_rad, axis=0)
    back = np.vstack((np.cos(half_rad), -0.5 * np.sinc(half_rad / np.pi) * error_rad))
    wanted = attitude.rotate(block.estimate["q_inertial_from_body"].T, attitude.rotate(back, axis))
    true = attitude.rotate(block.true("q_inertial_from_body"), axis)
    apart = np.linalg.norm(attitude.cross(wanted, true), axis=0)
    angle_deg = np.degrees(np.arctan2(apart, attitude.dot(wanted, true)))
    return np.where(guidance["valid"] & block.estimate["valid"], angle_deg, np.nan)


def engine_signals(mission: Mission) -> Signals:
    """Each with its unit."""
    thrusters = mission.devices_of(Thruster)
    signals: Signals = {"thrust_m_s2": ("m/s²", _thrust_m_s2)}
    for engine, names in mission.manoeuvres.piloting.engines.items():
        rows = [list(thrusters).index(name) for name in names]
        forces_n = [np.multiply(thrusters[n].direction, thrusters[n].thrust_n) for n in names]
        axis = np.sum(forces_n, axis=0)[:, None]
        signals[f"firing.{engine}"] = "", partial(_firing, rows)
        signals[f"pointing_error_deg.{engine}"] = "°", partial(_pointing_error_deg, axis)
    return signals
