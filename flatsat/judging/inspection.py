"""True signals of an inspection: the drift, the lighting rule, and how much has been imaged."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from flatsat.judging import attitude
from flatsat.judging.proximity import Signals, target_rows
from flatsat_core.kernel import Floats
from flatsat_core.mission.schema.mission import Mission
from flatsat_core.mission.schema.steps.far import Ellipse, Imaging
from fsw.manoeuvres.topics import COURSE, RELATIVE_ORBIT
from fsw.proximity.shots import SHOTS

if TYPE_CHECKING:
    from flatsat.judging.signals import Block
    from flatsat.judging.surface import Coverage

_FULL_SUN = 0.999


def inspection_signals(mission: Mission) -> Signals:
    """Each with its unit."""
    if not mission.proximity.targets:
        return {}
    signals: Signals = {
        "target_above_m": ("m", _above_m),
        "target_track_distance_m": ("m", _track_distance_m),
        "target_transverse_m_s": ("m/s", _transverse_m_s),
    }
    if any(mission.targets[name].port for name in mission.proximity.targets):
        signals["port_sun_deg"] = "°", _port_sun_deg
    if rules := imaging_rules(mission):
        signals |= {
            "imaging_allowed": ("", partial(_allowed, rules)),
            "imaging": ("", _exposing),
            "images_taken": ("", lambda block: block.beliefs[SHOTS]["taken"]),
            "surface_imaged": ("", partial(_imaged, rules, {})),
        }
    return signals


def imaging_rules(mission: Mission) -> dict[int, Imaging]:
    """By COURSE's number of the step."""
    plans = mission.manoeuvres
    steps = (step for plan in plans.plans.values() for step in plan.steps)
    return {
        1 + plans.labels.index(step.label): step.imaging
        for step in steps
        if isinstance(step, Ellipse) and step.imaging
    }


def _above_m(block: "Block") -> Floats:
    """The difference of the semi-major axes, from energies with J2's part, so without ripple."""
    body, target = block.mission.body, target_rows(block)
    pole = attitude.rotate(block.true("q_inertial_from_fixed"), np.array([[0.0], [0.0], [1.0]]))

    def axis_m(r_m: Floats, v_m_s: Floats) -> Floats:
        squared_m2 = attitude.dot(r_m, r_m)
        latitude = 3 * attitude.dot(r_m, pole) ** 2 / squared_m2 - 1
        bulge = 0.5 * body.zonals[0] * body.radius_m**2 / squared_m2 * latitude
        depth = 2 * (1 - bulge) / np.sqrt(squared_m2)
        return np.asarray(1 / (depth - attitude.dot(v_m_s, v_m_s) / body.mu_m3_s2))

    own_m = axis_m(block.true("r_m"), block.true("v_m_s"))
    return own_m - axis_m(target["r_m"].T, target["v_m_s"].T)


def _track_distance_m(block: "Block") -> Floats:
    radial_m, _, cross_track_m = block.place.position_m
    return np.asarray(np.hypot(radial_m, cross_track_m))


def _in_target_axes(block: "Block", inertial: Floats) -> Floats:
    q = target_rows(block)["q_inertial_from_body"].T
    return attitude.rotate(q * np.array([[1.0], [-1.0], [-1.0], [-1.0]]), inertial)


def _offset_m(block: "Block") -> Floats:
    return _in_target_axes(block, block.true("r_m") - target_rows(block)["r_m"].T)


def _port_sun_deg(block: "Block") -> Floats:
    """From the port's outward axis to the Sun."""
    mission, target = block.mission, target_rows(block)
    ports = [mission.targets[name].port for name in mission.proximity.targets]
    axes = np.array([port.axis if port else (np.nan,) * 3 for port in ports])
    sun_m = _in_target_axes(block, target["sun_m"].T - target["r_m"].T)
    return attitude.angle_between_deg(axes[block.beliefs[COURSE]["target"]].T, attitude.unit(sun_m))


def _transverse_m_s(block: "Block") -> Floats:
    """Across the line of sight, as seen from the target's turning body."""
    target, offset_m = target_rows(block), _offset_m(block)
    drift_m_s = _in_target_axes(block, block.true("v_m_s") - target["v_m_s"].T)
    drift_m_s -= attitude.cross(target["omega_body_rad_s"].T, offset_m)
    swept = attitude.cross(offset_m, drift_m_s)
    return np.asarray(np.sqrt(attitude.dot(swept, swept) / attitude.dot(offset_m, offset_m)))


def _allowed(rules: dict[int, Imaging], block: "Block") -> NDArray[np.bool_]:
    position_m, _, sun = block.place
    range_m, step = np.sqrt(attitude.dot(position_m, position_m)), block.beliefs[COURSE]["step"]
    cosine = attitude.dot(position_m, sun) / range_m
    allowed = np.zeros(len(step), bool)
    for number, rule in rules.items():
        behind = cosine >= np.cos(np.radians(rule.phase_deg))
        allowed |= (step == number) & behind & (range_m <= rule.range_m)
    return np.asarray(allowed & (target_rows(block)["sunlit"] > _FULL_SUN))


def _exposing(block: "Block") -> NDArray[Any]:
    shots = block.beliefs[SHOTS]
    return np.asarray(block.beliefs[RELATIVE_ORBIT]["at_s"] < shots["exposed_by_s"])


def _imaged(rules: dict[int, Imaging], kept: dict[str, "Coverage"], block: "Block") -> Floats:
    """Of the target that is being followed at the end of the block."""
    mission, course, t_s = block.mission, block.beliefs[COURSE], block.true("t_s")
    name = list(mission.proximity.targets)[course["target"][-1]]
    observing = np.isin(course["step"], list(rules)) & (course["target"] == course["target"][-1])
    if observing.any():
        from flatsat.judging.surface import Coverage
        from flatsat.models import load_model

        truth, target = mission.targets[name], target_rows(block)
        if truth.mesh is None:
            return np.full(len(t_s), np.nan)
        if name not in kept:
            kept[name] = Coverage(load_model(truth.mesh, truth.mesh_units))
        sun = _in_target_axes(block, target["sun_m"].T - target["r_m"].T).T
        lit = observing & (target["sunlit"] > _FULL_SUN)
        shot = lit & _exposing(block) & _allowed(rules, block)
        kept[name].shine(t_s[lit], sun[lit])
        kept[name].image(t_s[shot], sun[shot], _offset_m(block).T[shot])
    return kept[name].share(t_s) if name in kept else np.zeros(len(t_s))
