"""The plan's progress, the true place from the target, and navigation's errors in it.

The target is the one that the flight software is set to. Arrays have a column for each sample.
"""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from flatsat.judging import attitude
from flatsat.judging.relative import Miss, in_sigmas
from flatsat_core.kernel import Floats
from flatsat_core.mission.schema.mission import Mission
from fsw.manoeuvres.topics import COURSE, RELATIVE_ORBIT, SOURCES, STATES

if TYPE_CHECKING:
    from flatsat.judging.signals import Block

Signals: TypeAlias = dict[str, tuple[str, Callable[["Block"], NDArray[Any]]]]
RIC = ("r", "i", "c")


class Place(NamedTuple):
    """Of the vehicle with all that it carries, from the target's centre of mass, in RIC."""

    position_m: Floats
    velocity_m_s: Floats
    sun: Floats
    """The direction from the target."""


def target_rows(block: "Block") -> Any:
    """The true state of the target, for each sample."""
    mission = block.mission
    columns = [1 + list(mission.targets).index(name) for name in mission.proximity.targets]
    chosen = np.array(columns)[block.beliefs[COURSE]["target"]]
    if (chosen == chosen[0]).all():
        return block.bodies[:, chosen[0]]
    return block.bodies[np.arange(len(chosen)), chosen]


def place(block: "Block") -> Place:
    target, q = target_rows(block), block.true("q_inertial_from_body")
    r_m, v_m_s, centre_m = target["r_m"].T, target["v_m_s"].T, block.true("stack_centre_m")
    if (held := target["held_by"] > 0).any():  # the centre is then that of both together
        centre_m = np.where(held, 0.0, centre_m)
    swing_m_s = attitude.cross(block.true("omega_body_rad_s"), centre_m)
    offset_m = block.true("r_m") - r_m + attitude.rotate(q, centre_m)
    drift_m_s = block.true("v_m_s") - v_m_s + attitude.rotate(q, swing_m_s)
    momentum = attitude.cross(r_m, v_m_s)
    drift_m_s -= attitude.cross(momentum / attitude.dot(r_m, r_m), offset_m)
    radial, normal = attitude.unit(r_m), attitude.unit(momentum)
    axes = radial, attitude.cross(normal, radial), normal
    vectors = offset_m, drift_m_s, attitude.unit(target["sun_m"].T - r_m)
    return Place(*(np.array([attitude.dot(axis, each) for axis in axes]) for each in vectors))


def proximity_signals(mission: Mission) -> Signals:
    """Each with its unit."""
    plans = mission.manoeuvres
    signals: Signals = {"aborts": ("", lambda block: block.beliefs[COURSE]["aborts"])}
    for i, label in enumerate(plans.labels, 1):
        signals[f"step.{label}"] = "", partial(_course_is, "step", i)
    for i, state in enumerate(STATES):
        signals[f"plan.{state}"] = "", partial(_course_is, "state", i)
    for gate in plans.gates:
        signals[f"go.{gate}"] = "", partial(_cleared, gate)
    if not mission.proximity.targets:
        return signals
    for i, name in enumerate(mission.proximity.targets):
        signals[f"target.{name}"] = "", partial(_course_is, "target", i)
    signals |= {
        "target_range_m": ("m", lambda block: _length(block.place.position_m)),
        "target_speed_m_s": ("m/s", lambda block: _length(block.place.velocity_m_s)),
        "target_opening_m_s": ("m/s", _opening_m_s),
        "target_sunlit": ("", lambda block: target_rows(block)["sunlit"]),
        "target_phase_deg": ("°", _phase_deg),
        "relative_source": ("", _source),
    }
    for i, axis in enumerate(RIC):
        signals[f"ric_m.{axis}"] = "m", partial(_part, 0, i)
        signals[f"ric_m_s.{axis}"] = "m/s", partial(_part, 1, i)
    for i, (name, suffix, unit) in enumerate((("position", "m", "m"), ("velocity", "m_s", "m/s"))):
        signals[f"relative_{name}_error_{suffix}"] = unit, partial(_error, i)
        signals[f"relative_{name}_sigma_{suffix}"] = unit, partial(_sigma, i)
        signals[f"relative_{name}_error_sigmas"] = "", partial(_error_in_sigmas, i)
    return signals


def _length(vectors: Floats) -> Floats:
    return np.sqrt(attitude.dot(vectors, vectors))


def _course_is(field: str, index: int, block: "Block") -> NDArray[np.bool_]:
    return np.asarray(block.beliefs[COURSE][field] == index)


def _cleared(gate: str, block: "Block") -> Floats:
    t_s = block.true("t_s")
    given = np.zeros(len(t_s))
    for clearance in block.clearances():
        if clearance.gate == gate:
            given[t_s >= clearance.t_s] = clearance.given
    return given


def _part(quantity: int, axis: int, block: "Block") -> Floats:
    return np.asarray(block.place[quantity][axis])


def _opening_m_s(block: "Block") -> Floats:
    position_m, velocity_m_s, _ = block.place
    return np.asarray(attitude.dot(position_m, velocity_m_s) / _length(position_m))


def _phase_deg(block: "Block") -> Floats:
    position_m, _, sun = block.place
    cosine = attitude.dot(position_m, sun) / _length(position_m)
    return np.asarray(np.degrees(np.arccos(np.clip(cosine, -1, 1))))


def _source(block: "Block") -> Floats:
    believed = block.beliefs[RELATIVE_ORBIT]
    return np.where(believed["valid"], believed["source"], SOURCES.index("none"))


def _miss(quantity: int, block: "Block") -> Miss:
    """Against the estimate carried on to each sample, since it is made less often than they are."""
    believed, part = block.beliefs[RELATIVE_ORBIT], slice(3 * quantity, 3 * quantity + 3)
    estimate = believed["velocity_m_s"].T
    if quantity == 0:
        estimate = believed["position_m"].T + estimate * (block.true("t_s") - believed["at_s"])
    known = believed["valid"] & (block.true("coasted") == 0) & (target_rows(block)["held_by"] == 0)
    return Miss(
        np.where(known, estimate - block.place[quantity], np.nan),
        np.where(known[:, None, None], believed["covariance"][:, part, part], np.nan),
    )


def _error(quantity: int, block: "Block") -> Floats:
    return _length(_miss(quantity, block).error)


def _sigma(quantity: int, block: "Block") -> Floats:
    return np.asarray(np.sqrt(np.trace(_miss(quantity, block).covariance, axis1=1, axis2=2)))


def _error_in_sigmas(quantity: int, block: "Block") -> Floats:
    return in_sigmas(_miss(quantity, block))
