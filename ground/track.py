"""A trajectory in axes that turn with the Earth, and a station's place in those axes."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from flatsat_core.astro.bodies import EARTH, MOON, CentralBody
from flatsat_core.astro.ephemeris import companion_state
from flatsat_core.astro.frames import fixed_from_geodetic, geodetic_up, q_inertial_from_fixed_table
from flatsat_core.astro.rotations import quat, rotate_back
from flatsat_core.astro.timescales import Epoch
from flatsat_core.astro.vectors import Vec3, put, sub, vec
from flatsat_core.kernel import Floats, kernel
from flatsat_core.mission.schema.stations import Station

# Cubics through samples this far apart follow the lowest orbit, and the Moon, within metres.
ORBIT_STEP_S = 60.0
_MOON_STEP_S = 600.0
_EARTH_RATE_RAD_S = EARTH.rotation_rad_s
_NO_MOON = np.empty((0, 7))


@dataclass(frozen=True, eq=False)
class Track:
    """Rows of time, position and velocity, joined by cubics. Times must increase.

    In low orbit the samples should be no more than a minute or two apart.
    """

    orbit: Floats
    """From the centre of the body that is orbited."""
    moon: Floats
    """From the Earth's centre; empty unless the Moon is that body."""

    @classmethod
    def from_fixed(cls, t_s: Floats, r_fixed_m: Floats, v_fixed_m_s: Floats) -> Self:
        """About the Earth: n times, and n × 3 states. Velocity is relative to the turning Earth."""
        return cls(_rows(t_s, r_fixed_m, v_fixed_m_s), _NO_MOON)

    @classmethod
    def from_inertial(
        cls, body: CentralBody, epoch: Epoch, t_s: Floats, r_m: Floats, v_m_s: Floats
    ) -> Self:
        """About the Earth or the Moon, on ICRF axes."""
        moon = _NO_MOON
        if body.name == MOON.name and len(t_s) > 1:
            moon_t_s = sample_times(t_s[0], t_s[-1], _MOON_STEP_S)
            states = np.array([companion_state(EARTH, epoch, t) for t in moon_t_s])
            moon = _turned(epoch, moon_t_s, states[:, 0], states[:, 1])
        return cls(_turned(epoch, t_s, r_m, v_m_s), moon)

    def states(self, t_s: Floats) -> tuple[Floats, Floats]:
        """Positions from the Earth's centre, and velocities, each n × 3, at times on the track."""
        r_m, v_m_s = _interpolated(self.orbit, t_s)
        if len(self.moon):
            moon_m, moon_m_s = _interpolated(self.moon, t_s)
            return r_m + moon_m, v_m_s + moon_m_s
        return r_m, v_m_s


def sample_times(start_s: float, end_s: float, longest_step_s: float) -> Floats:
    return np.linspace(start_s, end_s, math.ceil((end_s - start_s) / longest_step_s) + 1)


def station_place(station: Station) -> tuple[Vec3, Vec3]:
    """Its position in metres, and its zenith."""
    place = math.radians(station.latitude_deg), math.radians(station.longitude_deg)
    r_m = fixed_from_geodetic(*place, float(station.altitude_m), EARTH.radius_m, EARTH.flattening)
    return r_m, geodetic_up(*place)


def station_axes(station: Station) -> Floats:
    """Rows of its position in metres, and of its east, north and zenith."""
    r_m, zenith = station_place(station)
    longitude_rad = math.radians(station.longitude_deg)
    east = -math.sin(longitude_rad), math.cos(longitude_rad), 0.0
    return np.array([r_m, east, np.cross(zenith, east), zenith])


def _rows(t_s: Floats, r_m: Floats, v_m_s: Floats) -> Floats:
    return np.ascontiguousarray(np.column_stack((t_s, r_m, v_m_s)), float)


def _turned(epoch: Epoch, t_s: Floats, r_m: Floats, v_m_s: Floats) -> Floats:
    track = _rows(t_s, r_m, v_m_s)
    _turn_with_earth(track, q_inertial_from_fixed_table(EARTH, epoch, t_s))
    return track


def _interpolated(track: Floats, t_s: Floats) -> tuple[Floats, Floats]:
    """The cubics of `position_at`, and their slopes, at many times."""
    row = np.clip(np.searchsorted(track[:, 0], t_s, "right") - 1, 0, len(track) - 2)
    low, high = track[row], track[row + 1]
    step_s, into_s = high[:, :1] - low[:, :1], t_s[:, None] - low[:, :1]
    v0_m_s, v1_m_s, mean_m_s = low[:, 4:], high[:, 4:], (high[:, 1:4] - low[:, 1:4]) / step_s
    u = into_s / step_s
    square = u * (3.0 * mean_m_s - 2.0 * v0_m_s - v1_m_s)
    cube = u * u * (v0_m_s + v1_m_s - 2.0 * mean_m_s)
    return low[:, 1:4] + into_s * (v0_m_s + square + cube), v0_m_s + 2.0 * square + 3.0 * cube


@kernel
def _turn_with_earth(track: Floats, q_inertial_from_earth: Floats) -> None:
    for row in range(len(track)):
        q = quat(q_inertial_from_earth[row])
        r_m = rotate_back(q, vec(track[row, 1:]))
        carried_m_s = (-_EARTH_RATE_RAD_S * r_m[1], _EARTH_RATE_RAD_S * r_m[0], 0.0)
        put(track[row, 1:], r_m)
        put(track[row, 4:], sub(rotate_back(q, vec(track[row, 4:])), carried_m_s))


@kernel
def position_at(track: Floats, t_s: float) -> Vec3:
    """Cubic Hermite interpolation between the two rows around `t_s`."""
    low, high = 0, len(track) - 1
    while high - low > 1:
        middle = (low + high) >> 1
        if track[middle, 0] <= t_s:
            low = middle
        else:
            high = middle
    step_s = track[high, 0] - track[low, 0]
    u = (t_s - track[low, 0]) / step_s
    b = u * u * (3.0 - 2.0 * u)
    a, c, d = 1.0 - b, step_s * u * (1.0 - u) * (1.0 - u), step_s * u * u * (u - 1.0)
    return (
        a * track[low, 1] + b * track[high, 1] + c * track[low, 4] + d * track[high, 4],
        a * track[low, 2] + b * track[high, 2] + c * track[low, 5] + d * track[high, 5],
        a * track[low, 3] + b * track[high, 3] + c * track[low, 6] + d * track[high, 6],
    )
