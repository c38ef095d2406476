"""What vision believes of its target, against truth. Arrays have a column for each sample."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from flatsat.judging import attitude
from flatsat_core.kernel import Floats, Records
from flatsat_core.mission.schema.mission import Mission

if TYPE_CHECKING:
    from flatsat.judging.signals import Block

_CONJUGATE = np.array([1.0, -1.0, -1.0, -1.0])[:, None]
_DEGREES = float(np.degrees(1))


class Quantity(NamedTuple):
    name: str
    suffix: str
    unit: str
    from_si: float

    @property
    def error(self) -> str:
        return f"vision_{self.name}_error_{self.suffix}"

    @property
    def sigma(self) -> str:
        return f"vision_{self.name}_sigma_{self.suffix}"


QUANTITIES = (
    Quantity("position", "m", "m", 1.0),
    Quantity("velocity", "m_s", "m/s", 1.0),
    Quantity("attitude", "deg", "°", _DEGREES),
    Quantity("rate", "deg_s", "°/s", _DEGREES),
)


class Miss(NamedTuple):
    """NaN where there is no estimate."""

    error: Floats
    covariance: Floats
    """Samples × 3 × 3."""


def judged_target(mission: Mission) -> str | None:
    seen = [name for name, target in mission.targets.items() if target.mesh]
    return mission.vision.target or next(iter([*seen, *mission.targets]), None)


def misses(mission: Mission, bodies: Records, believed: Records) -> dict[str, Miss]:
    """Along the flown vehicle's axes.

    With an attitude, the position is that of the model's origin, which is what images measure.
    """
    name = judged_target(mission)
    assert name
    own, target = bodies[:, 0], bodies[:, 1 + list(mission.targets).index(name)]
    to_body = own["q_inertial_from_body"].T * _CONJUGATE
    q_true = _product(to_body, target["q_inertial_from_body"].T)
    centre_m = attitude.rotate(to_body, (target["r_m"] - own["r_m"]).T)
    offset_m = attitude.column(mission.targets[name].structure.centre_of_mass_m)
    origin_m = centre_m - attitude.rotate(q_true, offset_m)
    velocity_m_s = attitude.rotate(to_body, (target["v_m_s"] - own["v_m_s"]).T)
    rate_rad_s = attitude.rotate(q_true, target["omega_body_rad_s"].T)
    turn = _product(believed["q_body_from_target"].T, q_true * _CONJUGATE)
    sine = np.sqrt(attitude.dot(turn[1:], turn[1:]))
    angle_rad = 2 * np.arctan2(sine, np.abs(turn[0])) * np.copysign(1, turn[0])

    def miss(flag: str, error: Floats, first: int) -> Miss:
        covariance = believed["covariance"][:, first : first + 3, first : first + 3]
        known = believed[flag]
        return Miss(
            np.where(known, error, np.nan), np.where(known[:, None, None], covariance, np.nan)
        )

    centre, posed = (
        miss("has_position", believed["position_m"].T - centre_m, 3),
        believed["has_attitude"],
    )
    return {
        "position": Miss(
            np.where(posed, believed["origin_m"].T - origin_m, centre.error),
            np.where(posed[:, None, None], believed["origin_covariance_m2"], centre.covariance),
        ),
        "velocity": miss("has_velocity", believed["velocity_m_s"].T - velocity_m_s, 6),
        "attitude": miss("has_attitude", turn[1:] * angle_rad / np.maximum(sine, 1e-300), 0),
        "rate": miss("has_rate", believed["rate_rad_s"].T - rate_rad_s, 9),
    }


def vision_signals(mission: Mission) -> dict[str, tuple[str, Callable[["Block"], Floats]]]:
    """Each with its unit."""
    signals: dict[str, tuple[str, Callable[[Block], Floats]]] = {
        f"vision_{name}": ("", partial(_field, name))
        for name in ("tracking", "ambiguous", "frames_used", "frames_dropped", "late_results")
    }
    for each in QUANTITIES if judged_target(mission) else ():
        signals[each.error] = each.unit, partial(_error, each)
        signals[each.sigma] = each.unit, partial(_sigma, each)
        signals[f"vision_{each.name}_error_sigmas"] = "", partial(_error_in_sigmas, each)
    return signals


def _product(p: Floats, q: Floats) -> Floats:
    vector = p[0] * q[1:] + q[0] * p[1:] + attitude.cross(p[1:], q[1:])
    return np.vstack([p[0] * q[0] - attitude.dot(p[1:], q[1:]), vector])


def _field(name: str, block: "Block") -> Floats:
    assert block.relative is not None
    return np.asarray(block.relative[name], float)


def _error(quantity: Quantity, block: "Block") -> Floats:
    error = block.misses[quantity.name].error
    return np.asarray(np.sqrt(attitude.dot(error, error)) * quantity.from_si)


def _sigma(quantity: Quantity, block: "Block") -> Floats:
    variance = np.trace(block.misses[quantity.name].covariance, axis1=1, axis2=2)
    return np.asarray(np.sqrt(variance) * quantity.from_si)


def _error_in_sigmas(quantity: Quantity, block: "Block") -> Floats:
    return in_sigmas(block.misses[quantity.name])


def in_sigmas(miss: Miss) -> Floats:
    """The root mean square over the covariance's own axes, so about 1 if the two agree."""
    error, covariance = miss
    known = np.asarray(np.isfinite(covariance).all(axis=(1, 2)))
    variances, axes = np.linalg.eigh(np.where(known[:, None, None], covariance, np.eye(3)))
    along = np.einsum("nij,in->nj", axes, error)
    return np.where(known, np.sqrt((along**2 / variances).mean(axis=1)), np.nan)
