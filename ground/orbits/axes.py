"""Turns states from the frames that orbit files use onto Earth-fixed axes, less polar motion."""

from collections.abc import Callable
from typing import TypeAlias

import erfa
import numpy as np

from flatsat_core.astro.bodies import EARTH, MOON
from flatsat_core.astro.frames import q_inertial_from_fixed_table
from flatsat_core.astro.timescales import J2000_JD, Epoch
from flatsat_core.kernel import Floats
from ground.orbits.earth_rotation import ut1_jd, ut1_minus_utc_s

States: TypeAlias = tuple[Floats, Floats]
Turn: TypeAlias = Callable[[Epoch, Floats, Floats, Floats], States]

_CONJUGATE = np.array([1.0, -1.0, -1.0, -1.0])
_EARTH_RATE_RAD_S = EARTH.rotation_rad_s


def fixed_from_teme(epoch: Epoch, t_s: Floats, r_m: Floats, v_m_s: Floats) -> States:
    return _spun(erfa.gmst82(*ut1_jd(epoch, t_s)), r_m, v_m_s)


def fixed_from_icrf(epoch: Epoch, t_s: Floats, r_m: Floats, v_m_s: Floats) -> States:
    q = q_inertial_from_fixed_table(EARTH, epoch, t_s) * _CONJUGATE
    ahead_rad = ut1_minus_utc_s(epoch, t_s) * _EARTH_RATE_RAD_S
    return _spun(ahead_rad, _rotated(q, r_m), _rotated(q, v_m_s))


def fixed_from_eme2000(epoch: Epoch, t_s: Floats, r_m: Floats, v_m_s: Floats) -> States:
    bias = erfa.bp00(J2000_JD, 0.0)[0]
    return fixed_from_icrf(epoch, t_s, r_m @ bias, v_m_s @ bias)


def fixed_from_true_of_date(epoch: Epoch, t_s: Floats, r_m: Floats, v_m_s: Floats) -> States:
    return _spun(erfa.gst00b(*ut1_jd(epoch, t_s)), r_m, v_m_s)


def fixed_from_mean_of_date(epoch: Epoch, t_s: Floats, r_m: Floats, v_m_s: Floats) -> States:
    nutation = erfa.num00b(*epoch.tt_jd(t_s))
    return fixed_from_true_of_date(epoch, t_s, erfa.rxp(nutation, r_m), erfa.rxp(nutation, v_m_s))


def fixed_from_moon_fixed(epoch: Epoch, t_s: Floats, r_m: Floats, v_m_s: Floats) -> States:
    q = q_inertial_from_fixed_table(MOON, epoch, t_s)
    v_m_s = v_m_s + np.cross((0.0, 0.0, MOON.rotation_rad_s), r_m)
    return fixed_from_icrf(epoch, t_s, _rotated(q, r_m), _rotated(q, v_m_s))


def already_fixed(epoch: Epoch, t_s: Floats, r_m: Floats, v_m_s: Floats) -> States:
    return r_m, v_m_s


def _rotated(q: Floats, vectors: Floats) -> Floats:
    twice = 2.0 * np.cross(q[:, 1:], vectors)
    return np.asarray(vectors + q[:, :1] * twice + np.cross(q[:, 1:], twice))


def _spun(angle_rad: Floats, r_m: Floats, v_m_s: Floats) -> States:
    """As seen from axes that have turned by an angle about z, and go on turning with the Earth."""
    cos, sin = np.cos(angle_rad), np.sin(angle_rad)
    x_m, y_m = cos * r_m[:, 0] + sin * r_m[:, 1], cos * r_m[:, 1] - sin * r_m[:, 0]
    vx_m_s = cos * v_m_s[:, 0] + sin * v_m_s[:, 1] + _EARTH_RATE_RAD_S * y_m
    vy_m_s = cos * v_m_s[:, 1] - sin * v_m_s[:, 0] - _EARTH_RATE_RAD_S * x_m
    return np.column_stack((x_m, y_m, r_m[:, 2])), np.column_stack((vx_m_s, vy_m_s, v_m_s[:, 2]))
