"""Seconds of TAI since 2000 began: a scale without leaps, on which states are interpolated."""

import math
from datetime import UTC, datetime, timedelta
from functools import lru_cache

import numpy as np

from flatsat_core.astro.timescales import DAY_S, Epoch
from flatsat_core.kernel import Floats
from ground.orbits.earth_rotation import ut1_minus_utc_s

ZERO = datetime(2000, 1, 1, tzinfo=UTC)
_TT_AHEAD_S = 32.184
_AHEAD_OF_TAI_S = {"TAI": 0.0, "GPS": -19.0, "TT": _TT_AHEAD_S, "TDB": _TT_AHEAD_S}
SYSTEMS = ("UTC", "UT1", *_AHEAD_OF_TAI_S)
# TDB − TT is this sine of the Earth's mean anomaly, within 40 µs.
_TDB_AMPLITUDE_S, _ANOMALY_AT_ZERO_RAD, _ANOMALY_RAD_DAY = 0.001657, 6.2315, 0.01720197


def tai_s(system: str, day: int, clock_s: float) -> float:
    """From a day since `ZERO`, and the seconds that a system's clock shows on it."""
    shown_s = day * DAY_S + clock_s
    if system == "UTC":
        return shown_s + _leap_s(day)
    if system == "UT1":
        return shown_s + _leap_s(day) - float(ut1_minus_utc_s(Epoch(ZERO), np.array([shown_s]))[0])
    if system == "TDB":
        shown_s -= _TDB_AMPLITUDE_S * math.sin(_ANOMALY_AT_ZERO_RAD + _ANOMALY_RAD_DAY * day)
    return shown_s - _AHEAD_OF_TAI_S[system]


def tai_of(epoch: Epoch, t_s: Floats) -> Floats:
    utc_s = t_s - epoch.to_seconds(ZERO)
    days, which = np.unique(utc_s // DAY_S, return_inverse=True)
    return np.asarray(utc_s + np.array([_leap_s(int(day)) for day in days])[which])


def utc_of(time_tai_s: float) -> datetime:
    near_s = time_tai_s - _leap_s(int(time_tai_s // DAY_S))
    return ZERO + timedelta(seconds=time_tai_s - _leap_s(int(near_s // DAY_S)))


@lru_cache(maxsize=1024)
def _leap_s(day: int) -> float:
    return round(Epoch(ZERO + timedelta(days=day)).tt_minus_utc_s - _TT_AHEAD_S, 6)
