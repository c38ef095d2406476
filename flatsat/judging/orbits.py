"""The true orbit's elements, and what Edelbaum's formula says that a spiral has yet to cost.

This shares no code with the flight software's planning. Arrays have a column for each sample.
"""

from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from flatsat.judging import attitude
from flatsat.judging.proximity import Signals, target_rows
from flatsat_core.kernel import Floats
from flatsat_core.mission.schema.mission import Mission
from flatsat_core.mission.schema.steps.orbit import NodeWait, Spiral

if TYPE_CHECKING:
    from flatsat.judging.signals import Block

_DAY_S = 86400.0
_X, _Z = np.array([[1.0], [0.0], [0.0]]), np.array([[0.0], [0.0], [1.0]])


class _Orbit(NamedTuple):
    """The axis is the mean one, and the rest osculate. Angles refer to the equator."""

    axis_m: Floats
    eccentricity: Floats
    inclination_rad: Floats
    node_rad: Floats


def _orbit(mission: Mission, states: Any) -> _Orbit:
    body, r_m, v_m_s = mission.body, states["r_m"].T, states["v_m_s"].T
    pole = attitude.rotate(states["q_inertial_from_fixed"].T, _Z)
    mu, radius_m, momentum = body.mu_m3_s2, np.linalg.norm(r_m, axis=0), attitude.cross(r_m, v_m_s)
    eccentricity = np.linalg.norm(attitude.cross(v_m_s, momentum) / mu - r_m / radius_m, axis=0)
    line, x = attitude.cross(pole, momentum), _X - pole * pole[0]
    inclination_rad = np.arctan2(np.linalg.norm(line, axis=0), attitude.dot(pole, momentum))
    node_rad = np.arctan2(attitude.dot(line, attitude.cross(pole, x)), attitude.dot(line, x))
    # The energy is kept, so the axis swings by as much as the potential of J2 does about its mean.
    inverse_axis = 2.0 / radius_m - attitude.dot(v_m_s, v_m_s) / mu
    if "zonal_gravity" not in mission.environment.without:
        here = (1.0 - 3.0 * (attitude.dot(pole, r_m) / radius_m) ** 2) / radius_m**3
        mean = (1.0 - 1.5 * np.sin(inclination_rad) ** 2) * inverse_axis**3
        mean /= (1.0 - eccentricity**2) ** 1.5
        inverse_axis = inverse_axis + body.zonals[0] * body.radius_m**2 * (here - mean)
    return _Orbit(1.0 / inverse_axis, eccentricity, inclination_rad, node_rad)


def _own(block: "Block") -> _Orbit:
    return _orbit(block.mission, block.bodies[:, 0])


def _periapsis_km(block: "Block") -> Floats:
    r_m, v_m_s, body = block.true("r_m"), block.true("v_m_s"), block.mission.body
    parameter_m = np.square(attitude.cross(r_m, v_m_s)).sum(axis=0) / body.mu_m3_s2
    return np.asarray((parameter_m / (1.0 + _own(block).eccentricity) - body.radius_m) / 1e3)


def _goal(step: Spiral, block: "Block", own: _Orbit) -> _Orbit:
    body = block.mission.body
    if step.to_target:
        return _orbit(block.mission, target_rows(block))
    if step.altitude_km is not None:
        own = own._replace(axis_m=np.array(body.radius_m + step.altitude_km * 1e3))
    if step.semi_major_axis_km is not None:
        own = own._replace(axis_m=np.array(step.semi_major_axis_km * 1e3))
    if step.inclination_deg is not None:
        own = own._replace(inclination_rad=np.radians(np.array(step.inclination_deg)))
    if step.raan_deg is not None:
        rate_rad_s = -1.5 * body.zonals[0] * body.radius_m**2 * np.cos(own.inclination_rad)
        rate_rad_s *= np.sqrt(body.mu_m3_s2 / own.axis_m**7)
        own = own._replace(node_rad=np.radians(step.raan_deg) + rate_rad_s * block.true("t_s"))
    return own


def _edelbaum_m_s(step: Spiral, turns_node: bool, block: "Block") -> Floats:
    own = _own(block)
    return _between_m_s(own, _goal(step, block, own), block.mission.body.mu_m3_s2, turns_node)


def _edelbaum_to_m_s(row: int, block: "Block") -> Floats:
    goal = _orbit(block.mission, block.bodies[:, row])
    return _between_m_s(_own(block), goal, block.mission.body.mu_m3_s2, True)


def _between_m_s(own: _Orbit, goal: _Orbit, mu: float, turns_node: bool) -> Floats:
    i1, i2, apart_rad = own.inclination_rad, goal.inclination_rad, own.node_rad - goal.node_rad
    cosine = np.cos(i1) * np.cos(i2) + np.sin(i1) * np.sin(i2) * np.cos(apart_rad * turns_node)
    turn_rad = np.arccos(np.clip(cosine, -1.0, 1.0))
    v1, v2 = np.sqrt(mu / own.axis_m), np.sqrt(mu / goal.axis_m)
    square = v1**2 + v2**2 - 2.0 * v1 * v2 * np.cos(0.5 * np.pi * turn_rad)
    return np.asarray(np.sqrt(np.maximum(square, 0.0)))


def _budget_m_s(step: Spiral, turns_node: bool, block: "Block") -> Floats:
    return block.true("delta_v_m_s") + _edelbaum_m_s(step, turns_node, block)


def orbit_signals(mission: Mission) -> Signals:
    """Each with its unit."""
    radius_m = mission.body.radius_m
    signals: Signals = {
        "elapsed_days": ("d", lambda block: block.true("t_s") / _DAY_S),
        "mean_altitude_km": ("km", lambda block: (_own(block).axis_m - radius_m) / 1e3),
        "periapsis_km": ("km", _periapsis_km),
        "eccentricity": ("", lambda block: _own(block).eccentricity),
        "inclination_deg": ("°", lambda block: np.degrees(_own(block).inclination_rad)),
        "raan_deg": ("°", lambda block: np.degrees(_own(block).node_rad) % 360.0),
    }
    for row, name in enumerate(mission.targets, 1):
        signals[f"edelbaum_to_m_s.{name}"] = "m/s", partial(_edelbaum_to_m_s, row)
    for plan in mission.manoeuvres.plans.values():
        for before, step in zip((None, *plan.steps), plan.steps, strict=False):
            if isinstance(step, Spiral):
                turns_node = not isinstance(before, NodeWait)
                for name, of in ("edelbaum_m_s", _edelbaum_m_s), ("budget_m_s", _budget_m_s):
                    signal = "m/s", partial(of, step, turns_node)
                    signals.setdefault(f"{name}.{step.label}", signal)
    return signals
