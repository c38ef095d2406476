"""Where the Sun and the other body of the Earth-Moon pair are, seen from the central body.

States are geometric and inertial, from ERFA's series: the Sun is good to some 10 km and the Moon to
some 30 km, in 1950-2100. A call costs tens of microseconds, so sample every few minutes. Carried
forward by its velocity for ten minutes, either direction errs by under 0.1 arcsecond.
"""

import erfa

from flatsat_core.astro.bodies import AU_M, EARTH, MOON, CentralBody
from flatsat_core.astro.timescales import DAY_S, Epoch
from flatsat_core.astro.vectors import Vec3
from flatsat_core.kernel import Floats


def companion(body: CentralBody) -> CentralBody:
    """The Moon for the Earth, and the Earth for the Moon."""
    return MOON if body.name == EARTH.name else EARTH


def sun_state(body: CentralBody, epoch: Epoch, t_s: float) -> tuple[Vec3, Vec3]:
    """The Sun's position in metres and velocity in metres a second."""
    date = epoch.tt_jd(t_s)
    earth, _, _ = erfa.ufunc.epv00(*date)
    r_au, v_au_day = -earth["p"], -earth["v"]
    if body.name == MOON.name:
        moon = erfa.ufunc.moon98(*date)
        r_au, v_au_day = r_au - moon["p"], v_au_day - moon["v"]
    return _in_si(r_au, v_au_day)


def companion_state(body: CentralBody, epoch: Epoch, t_s: float) -> tuple[Vec3, Vec3]:
    """The companion's position in metres and velocity in metres a second."""
    moon = erfa.ufunc.moon98(*epoch.tt_jd(t_s))
    sign = 1.0 if body.name == EARTH.name else -1.0
    return _in_si(sign * moon["p"], sign * moon["v"])


def _in_si(r_au: Floats, v_au_day: Floats) -> tuple[Vec3, Vec3]:
    x, y, z = (r_au * AU_M).tolist()
    vx, vy, vz = (v_au_day * (AU_M / DAY_S)).tolist()
    return (x, y, z), (vx, vy, vz)
