"""UT1 − UTC, from the IERS table that the astropy-iers-data package carries.

It is up to 0.9 s, and moves the edges of a high orbit's passes by as much or more. The table runs
from 1973 to a year after the package's release. Outside it, the nearest value fades to 0, since a
step would be a jump in every track. The package promises no interface, so its table is checked,
and passes are still given without it.
"""

from functools import cache
from pathlib import Path

import numpy as np

from flatsat_core.astro.timescales import DAY_S, Epoch
from flatsat_core.kernel import Floats

_MJD_ZERO_JD = 2_400_000.5
# Columns of finals2000A, which has a line for each day.
_MJD, _UT1_MINUS_UTC = slice(7, 15), slice(58, 68)
_FADE_DAYS = 365.0  # UT1 − UTC wanders by about its own size in a year
_LARGEST_S = 10.0  # leaves room for the end of leap seconds
_NO_TABLE = (
    "the Earth's rotation cannot be read from the astropy-iers-data package, so UT1 is taken as "
    "UTC and a high orbit's passes may be seconds out; install another release of it"
)


def ut1_minus_utc_s(epoch: Epoch, t_s: Floats) -> Floats:
    if (table := _table()) is None:
        return np.zeros_like(t_s)
    first_mjd, daily_s = table
    whole, fraction = epoch.ut1_jd(t_s)
    days = whole - _MJD_ZERO_JD - first_mjd + fraction
    within = np.clip(days, 0, len(daily_s) - 1)
    day = np.minimum(within.astype(int), len(daily_s) - 2)
    change_s = daily_s[day + 1] - daily_s[day]
    change_s -= np.rint(change_s)  # a leap second is a step at midnight, not a slope
    weight = np.maximum(1.0 - np.abs(days - within) / _FADE_DAYS, 0.0)
    return np.asarray(weight * (daily_s[day] + change_s * (within - day)))


def ut1_jd(epoch: Epoch, t_s: Floats) -> tuple[float, Floats]:
    whole, fraction = epoch.ut1_jd(t_s)
    return whole, fraction + ut1_minus_utc_s(epoch, t_s) / DAY_S


def ut1_warnings() -> list[str]:
    return [_NO_TABLE] if _table() is None else []


@cache
def _table() -> tuple[float, Floats] | None:
    """The first day's modified Julian date, and the value at the start of each day."""
    try:
        from astropy_iers_data import IERS_A_FILE

        lines = Path(IERS_A_FILE).read_bytes().splitlines()
        lines = [line for line in lines if line[_UT1_MINUS_UTC].strip()]
        first_mjd, last_mjd = float(lines[0][_MJD]), float(lines[-1][_MJD])
        daily_s = np.array([float(line[_UT1_MINUS_UTC]) for line in lines])
    except (ImportError, OSError, ValueError, IndexError):
        return None
    sound = last_mjd - first_mjd == len(lines) - 1 > 0 and np.abs(daily_s).max() < _LARGEST_S
    return (first_mjd, daily_s) if sound else None
