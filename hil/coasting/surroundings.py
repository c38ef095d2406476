"""The Sun, the companion and the air over a leg of some hours, from few calls of their models."""

import math

import numpy as np

from flatsat_core.astro.ephemeris import companion_state, sun_state
from flatsat_core.astro.frames import advance_spin, geodetic_from_fixed, q_inertial_from_fixed
from flatsat_core.astro.propagation import propagate
from flatsat_core.astro.rotations import quat, rotate, rotate_back
from flatsat_core.astro.timescales import Epoch
from flatsat_core.astro.vectors import Vec3, add_scaled, scale, vec
from flatsat_core.kernel import Floats, Record, Records, kernel
from flatsat_core.mission.schema.mission import Mission
from hil.physics.atmosphere import SLOPE_RISE_M, log_density
from hil.physics.sky import describe_sky

_CONSTANTS = (
    *("mu_m3_s2", "radius_m", "flattening", "rotation_rad_s"),
    *("sun_mu_m3_s2", "companion_mu_m3_s2"),
)
_PATH_POINTS, _LAP_POINTS = 181, 13
_POINTS_A_SLOPE = 4
_MAX_STRAY_M = 10e3

PATH_SPAN_S = 60.0 * (_PATH_POINTS - 1)

LEG = np.dtype(
    [
        *((name, "f8") for name in _CONSTANTS),
        ("zonals", "f8", 5),
        ("from_s", "f8"),
        ("until_s", "f8"),
        ("q_inertial_from_fixed", "f8", 4),  # at from_s
        ("pole", "f8", 3),
        # Position and velocity at the one end, and then at the other.
        ("sun", "f8", (4, 3)),
        ("companion", "f8", (4, 3)),
    ],
    align=True,
)
# Along the path that a body is about to fly, or along one lap that stands for the next.
AIR = np.dtype(
    [
        ("points", "i8"),  # 0 where there is no air
        ("span_s", "f8"),
        ("altitude_m", "f8", _PATH_POINTS),
        ("log_density", "f8", _PATH_POINTS),
        ("log_density_per_m", "f8", _PATH_POINTS),
    ],
    align=True,
)


class Surroundings:
    def __init__(self, mission: Mission) -> None:
        self.legs = np.zeros(1, LEG)
        self._mission, self._epoch = mission, Epoch(mission.epoch)
        sky = describe_sky(mission)[0]
        for name in (*_CONSTANTS, "zonals"):
            self.legs[name] = sky[name]
        self.legs["until_s"] = math.nan

    def cover(self, from_s: float, until_s: float) -> None:
        leg, body, epoch = self.legs[0], self._mission.body, self._epoch
        for name, state in ("sun", sun_state), ("companion", companion_state):
            ends = leg[name]
            ends[:2] = ends[2:] if leg["until_s"] == from_s else state(body, epoch, from_s)
            ends[2:] = state(body, epoch, until_s)
        leg["from_s"], leg["until_s"] = from_s, until_s
        leg["q_inertial_from_fixed"] = q = q_inertial_from_fixed(body, epoch, from_s)
        leg["pole"] = rotate(q, (0.0, 0.0, 1.0))

    def sample_air(self, air: Record, r_m: Vec3, v_m_s: Vec3, lap_s: float | None) -> None:
        """For the leg that is covered. Without the time of a lap, that is PATH_SPAN_S at most."""
        leg = self.legs[0]
        span_s = lap_s or float(leg["until_s"] - leg["from_s"])
        points = _LAP_POINTS if lap_s else int(span_s / PATH_SPAN_S * (_PATH_POINTS - 2)) + 2
        offsets_s = np.linspace(0.0, span_s, points, dtype=np.float64)
        path_m, _ = propagate(self._mission.body, leg["pole"], r_m, v_m_s, offsets_s)
        places = np.empty((points, 3))
        _locate(path_m, offsets_s, self.legs, places)
        some = slice(None, None, _POINTS_A_SLOPE)
        logs = log_density(
            self._mission,
            self._epoch,
            leg["from_s"] + np.concatenate((offsets_s, offsets_s[some])),
            np.concatenate((places, places[some] + np.array((0.0, 0.0, SLOPE_RISE_M)))),
        )
        slopes = (logs[points:] - logs[:points][some]) / SLOPE_RISE_M
        air["points"], air["span_s"] = points, span_s
        air["altitude_m"][:points], air["log_density"][:points] = places[:, 2], logs[:points]
        air["log_density_per_m"][:points] = np.interp(offsets_s, offsets_s[some], slopes)


@kernel
def position_m(ends: Floats, leg: Record, t_s: float) -> Vec3:
    """Of the Sun or the companion, by a cubic."""
    span_s = leg.until_s - leg.from_s
    u = (t_s - leg.from_s) / span_s
    late = u * u * (3.0 - 2.0 * u)
    r_m = add_scaled(scale(vec(ends[0]), 1.0 - late), vec(ends[2]), late)
    r_m = add_scaled(r_m, vec(ends[1]), span_s * u * (1.0 - u) * (1.0 - u))
    return add_scaled(r_m, vec(ends[3]), span_s * u * u * (u - 1.0))


@kernel
def density_kg_m3(air: Record, into_s: float, altitude_m: float) -> tuple[float, bool]:
    """And whether the body has strayed so far that it needs a new table."""
    if air.points == 0:
        return 0.0, False
    laps = into_s / air.span_s
    position = (laps - math.floor(laps - 1e-9) if laps > 1.0 else laps) * (air.points - 1)
    i = min(int(position), air.points - 2)
    late = position - i
    early = 1.0 - late
    stray_m = altitude_m - (early * air.altitude_m[i] + late * air.altitude_m[i + 1])
    per_m = early * air.log_density_per_m[i] + late * air.log_density_per_m[i + 1]
    on_path = early * air.log_density[i] + late * air.log_density[i + 1]
    return math.exp(on_path + per_m * stray_m), abs(stray_m) > _MAX_STRAY_M


@kernel
def _locate(path_m: Floats, offsets_s: Floats, legs: Records, places: Floats) -> None:
    """Latitude, longitude and altitude of each point; all zero once the path has met the ground."""
    leg = legs[0]
    for i in range(len(places)):
        q = advance_spin(quat(leg.q_inertial_from_fixed), leg.rotation_rad_s, offsets_s[i])
        place = geodetic_from_fixed(rotate_back(q, vec(path_m[i])), leg.radius_m, leg.flattening)
        for k in range(3):
            places[i, k] = place[k] if place[2] > 0.0 else 0.0
