"""UT1 − UTC, from the IERS table that the astropy-iers-data package carries.

It is up to 0.9 s, and moves the edges of a high orbit's passes by as much or more. The table runs
from 1973 to a year after the package's release; outside it, UT1 is taken as UTC.
"""

from functools import cache
from pathlib import Path

import numpy as np
from astropy_iers_data import IERS_A_FILE

from flatsat_core.astro.timescales import DAY_S, Epoch
from flatsat_core.kernel import Floats

_MJD_ZERO_JD = 2_400_000.5
# Columns of finals2000A, which has a line for each day.
_MJD, _UT1_MINUS_UTC = slice(7, 15), slice(58, 68)


def ut1_minus_utc_s(epoch: Epoch, t_s: Floats) -> Floats:
    whole, fraction = epoch.ut1_jd(t_s)
    first_mjd, daily_s = _table()
    days = whole - _MJD_ZERO_JD - first_mjd + fraction
    day = np.clip(days, 0, len(daily_s) - 2).astype(int)
    change_s = daily_s[day + 1] - daily_s[day]
    change_s -= np.rint(change_s)  # a leap second is a step at midnight, not a slope
    known = (days >= 0) & (days < len(daily_s) - 1)
    return np.where(known, daily_s[day] + change_s * (days - day), 0.0)


def ut1_jd(epoch: Epoch, t_s: Floats) -> tuple[float, Floats]:
    whole, fraction = epoch.ut1_jd(t_s)
    return whole, fraction + ut1_minus_utc_s(epoch, t_s) / DAY_S


@cache
def _table() -> tuple[float, Floats]:
    lines = Path(IERS_A_FILE).read_bytes().splitlines()
    cells = (line[_UT1_MINUS_UTC] for line in lines)
    return float(lines[0][_MJD]), np.array([float(cell) for cell in cells if cell.strip()])
