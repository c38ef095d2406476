"""Where the spacecraft is and how it is turned, by its own reports and the mission file."""

import math
from typing import NamedTuple

import erfa
import numpy as np

from flatsat_core.astro.ephemeris import sun_state
from flatsat_core.astro.frames import pole_inertial, q_inertial_from_fixed_table
from flatsat_core.astro.propagation import propagate
from flatsat_core.astro.timescales import DAY_S, Epoch
from flatsat_core.astro.vectors import Vec3
from flatsat_core.kernel import Floats
from flatsat_core.mission.schema.mission import Mission
from ground.console import views

_STATE = [f"navigation.{vector}.{axis}" for vector in ("r_m", "v_m_s") for axis in "xyz"]
_QUATERNION = [f"attitude.q.{part}" for part in "wxyz"]
# The track runs from half an orbit ago to one and a half ahead.
_STEPS_AN_ORBIT = 120
_STEPS = np.arange(-_STEPS_AN_ORBIT // 2, _STEPS_AN_ORBIT * 3 // 2 + 1)
_NORM_TOLERANCE = 0.01
_THINNEST = 0.05  # of a drawn box's longest side


class Fix(NamedTuple):
    """A state vector on inertial axes."""

    t_s: float
    r_m: Vec3
    v_m_s: Vec3
    measured: bool = True


def first_fix(mission: Mission) -> Fix:
    orbit = mission.contacts.orbit_error.added_to(mission.orbit)
    return Fix(0.0, *orbit.state(mission.body), measured=False)


def reported_fix(mission: Mission, telemetry: views.Telemetry) -> Fix | None:
    """None unless the latest report holds a usable state."""
    valid = telemetry.values.get("navigation.valid")
    if not (valid and valid.value and (state := numbers_of(telemetry, _STATE))):
        return None
    t_s, (x, y, z, vx, vy, vz) = state
    aloft = math.hypot(x, y, z) > mission.body.radius_m
    return Fix(t_s, (x, y, z), (vx, vy, vz)) if aloft else None


def track_step_s(mission: Mission, fix: Fix) -> float:
    """Between the points of a track."""
    mu_m3_s2 = mission.body.mu_m3_s2
    inverse_axis = 2 / math.hypot(*fix.r_m) - math.hypot(*fix.v_m_s) ** 2 / mu_m3_s2
    period_s = math.tau / math.sqrt(mu_m3_s2 * inverse_axis**3) if inverse_axis > 0 else DAY_S
    return min(period_s, DAY_S) / _STEPS_AN_ORBIT


def track_view(mission: Mission, fix: Fix, now_s: float) -> views.Track:
    body, epoch = mission.body, Epoch(mission.epoch)
    t_s = now_s + _STEPS * track_step_s(mission, fix)
    r_m, _ = states_from(mission, fix, t_s)
    aloft = np.isfinite(r_m[:, 0])
    t_s = np.append(t_s[aloft], now_s)
    r_m = np.vstack([r_m[aloft], sun_state(body, epoch, now_s)[0]])
    q = q_inertial_from_fixed_table(body, epoch, t_s)
    twice = 2 * np.cross(r_m, q[:, 1:])
    fixed_m = r_m + q[:, :1] * twice + np.cross(twice, q[:, 1:])
    longitude, latitude, altitude_m = erfa.gc2gde(body.radius_m, body.flattening, fixed_m)
    columns = t_s, np.degrees(latitude), np.degrees(longitude), altitude_m
    *points, sun = zip(*(column.tolist() for column in columns), strict=True)
    return views.Track(points, (sun[1], sun[2]), fix.t_s if fix.measured else None)


def attitude_view(mission: Mission, telemetry: views.Telemetry, fix: Fix) -> views.Attitude:
    stowed, source = map(telemetry.values.get, ("power.arrays_stowed", "attitude.source"))
    deployed = stowed is not None and stowed.value == 0
    reported = numbers_of(telemetry, _QUATERNION)
    known = reported and not (source and source.value == "none")
    if not (reported and known and abs(math.hypot(*reported[1]) - 1) < _NORM_TOLERANCE):
        return views.Attitude(None, size_m=_size_m(mission), panels=_panels(mission, deployed))
    t_s, (w, x, y, z) = reported
    (r_m,), (v_m_s,) = states_from(mission, fix, np.array([t_s]))
    stale = telemetry.values[_QUATERNION[0]].stale
    return posed(mission, t_s, (w, x, y, z), r_m, v_m_s, deployed, stale)


def posed(
    mission: Mission,
    t_s: float,
    q_wxyz: tuple[float, float, float, float],
    r_m: Floats,
    v_m_s: Floats,
    deployed: bool,
    stale: bool,
) -> views.Attitude:
    """An attitude, with the directions and the shape that are drawn around it."""
    sun_m = np.array(sun_state(mission.body, Epoch(mission.epoch), t_s)[0])
    sun, nadir, velocity = map(_direction, (sun_m - np.nan_to_num(r_m), -r_m, v_m_s))
    size_m, panels = _size_m(mission), _panels(mission, deployed)
    return views.Attitude(q_wxyz, t_s, stale, sun, nadir, velocity, size_m, panels)


def states_from(mission: Mission, fix: Fix, t_s: Floats) -> tuple[Floats, Floats]:
    pole = pole_inertial(mission.body, Epoch(mission.epoch), fix.t_s)
    return propagate(mission.body, pole, fix.r_m, fix.v_m_s, t_s - fix.t_s)


def numbers_of(telemetry: views.Telemetry, names: list[str]) -> tuple[float, list[float]] | None:
    """With their time, if all came in one report."""
    readings = [telemetry.values[name] for name in names if name in telemetry.values]
    numbers = [each.value for each in readings if isinstance(each.value, float)]
    whole = len(numbers) == len(names) and len({each.t_s for each in readings}) == 1
    return (readings[0].t_s, numbers) if whole else None


def _direction(vector: Floats) -> Vec3 | None:
    x, y, z = vector.tolist()
    length = math.hypot(x, y, z)
    return (x / length, y / length, z / length) if 0 < length < math.inf else None


def _size_m(mission: Mission) -> Vec3:
    """Of the uniform box that has the vehicle's mass and moments of inertia."""
    structure = mission.structure
    moments = [structure.inertia_kg_m2[axis][axis] for axis in range(3)]
    mass_kg = structure.dry_mass_kg + structure.propellant_kg
    sides = [math.sqrt(max(0.0, 6 * (sum(moments) - 2 * each) / mass_kg)) for each in moments]
    x, y, z = (max(side, _THINNEST * max(sides)) for side in sides)
    return x, y, z


def _panels(mission: Mission, deployed: bool) -> list[tuple[float, float, float, float]]:
    arrays = mission.power.arrays.values()
    return [(*each.normal, each.area_m2) for each in arrays if deployed or not each.released_by]
