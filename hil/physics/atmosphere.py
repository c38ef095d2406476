"""Air density from NRLMSIS 2.1, tabulated along the path that a body is about to fly.

Each point of the table also holds the local scale height, which corrects for a body that thrust or
drag has moved off the predicted altitude. One that strays too far asks for a new table.
"""

import math

import numpy as np

from flatsat_core.astro.frames import geodetic_from_fixed
from flatsat_core.astro.propagation import propagate
from flatsat_core.astro.rotations import rotate_back
from flatsat_core.astro.timescales import Epoch
from flatsat_core.kernel import Floats, Record, Records, kernel
from flatsat_core.mission.schema.mission import Mission
from hil.physics.sky import SAMPLE_SPAN_S, orientation_at

_POINTS = 16
_SPACING_S = SAMPLE_SPAN_S / (_POINTS - 1)
_OFFSETS_S = np.linspace(0.0, SAMPLE_SPAN_S, _POINTS, dtype=np.float64)
SLOPE_RISE_M = 500.0
_MAX_STRAY_M = 1000.0

AIR = np.dtype(
    [
        ("in_use", "i8"),
        ("strayed", "i8"),
        ("sampled_s", "f8"),
        ("altitude_m", "f8", _POINTS),
        ("log_density", "f8", _POINTS),
        ("log_density_per_m", "f8", _POINTS),
    ],
    align=True,
)


def log_density(mission: Mission, epoch: Epoch, times_s: Floats, places: Floats) -> Floats:
    """Of kg/m³, at rows of latitude and longitude in radians and altitude in metres."""
    import pymsis

    latitude_rad, longitude_rad, altitude_m = places.T
    flux_sfu = np.full(len(places), mission.environment.f107_sfu)
    # With every index given, pymsis downloads none.
    density_kg_m3 = pymsis.calculate(
        epoch.to_datetime64(times_s),
        np.degrees(longitude_rad),
        np.degrees(latitude_rad),
        altitude_m / 1e3,
        flux_sfu,
        flux_sfu,
        np.full((len(places), 7), mission.environment.ap),
        version=2.1,
    )[:, pymsis.Variable.MASS_DENSITY]
    return np.asarray(np.log(density_kg_m3.astype(float)))


def sample_air(air: Record, x: Record, skies: Records, mission: Mission, epoch: Epoch) -> None:
    """Make the table good from the body's present state for SAMPLE_SPAN_S."""
    t_s = float(x["t_s"])
    path_m, _ = propagate(mission.body, skies["pole"][0], x["r_m"], x["v_m_s"], _OFFSETS_S)
    places = np.empty((_POINTS, 3))
    _locate(path_m, skies, t_s, places)
    times_s, altitude_m = t_s + _OFFSETS_S, places[:, 2]
    twice = np.concatenate((places, places + np.array((0.0, 0.0, SLOPE_RISE_M))))
    logs = log_density(mission, epoch, np.concatenate((times_s, times_s)), twice)
    on_path, above = logs.reshape(2, _POINTS)
    air["sampled_s"] = t_s
    air["strayed"] = 0
    air["altitude_m"] = altitude_m
    air["log_density"] = on_path
    air["log_density_per_m"] = (above - on_path) / SLOPE_RISE_M


@kernel
def update_density(x: Record, air: Record) -> None:
    """Set the density at the body's time and altitude."""
    position = (x.t_s - air.sampled_s) / _SPACING_S
    i = min(int(position), _POINTS - 2)
    late = position - i
    early = 1.0 - late
    stray_m = x.altitude_m - (early * air.altitude_m[i] + late * air.altitude_m[i + 1])
    per_m = early * air.log_density_per_m[i] + late * air.log_density_per_m[i + 1]
    on_path = early * air.log_density[i] + late * air.log_density[i + 1]
    x.density_kg_m3 = math.exp(on_path + per_m * stray_m)
    air.strayed = abs(stray_m) > _MAX_STRAY_M


@kernel
def _locate(path_m: Floats, skies: Records, t_s: float, places: Floats) -> None:
    """Latitude, longitude and altitude of each point. A path that meets the ground stays there."""
    sky = skies[0]
    latitude_rad = longitude_rad = 0.0
    for i in range(_POINTS):
        altitude_m = 0.0
        if not math.isnan(path_m[i, 0]):
            r_m = (path_m[i, 0], path_m[i, 1], path_m[i, 2])
            fixed_m = rotate_back(orientation_at(sky, t_s + i * _SPACING_S), r_m)
            place = geodetic_from_fixed(fixed_m, sky.radius_m, sky.flattening)
            latitude_rad, longitude_rad, altitude_m = place
        places[i, 0], places[i, 1], places[i, 2] = latitude_rad, longitude_rad, max(0.0, altitude_m)
