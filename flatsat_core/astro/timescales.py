"""Turns seconds since an epoch into calendar times and astronomical time scales.

UT1 is taken as UTC, which leap seconds keep within 0.9 s (14 arcseconds of Earth rotation).
Leap seconds up to the epoch are counted; none is inserted after it.
"""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cached_property
from typing import TypeVar, overload

import erfa
import numpy as np

from flatsat_core.errors import InputError
from flatsat_core.kernel import Floats

DAY_S = 86_400.0
J2000_JD = 2_451_545.0
_J2000_NOON = datetime(2000, 1, 1, 12, tzinfo=UTC)
_TT_MINUS_TAI_S = 32.184

Seconds = TypeVar("Seconds", float, Floats)


@dataclass(frozen=True)
class Epoch:
    """The instant at which `t_s` is zero. Julian dates come in two parts, as ERFA takes them."""

    utc: datetime

    def __post_init__(self) -> None:
        if self.utc.utcoffset() is None:
            raise InputError(f"epoch {self.utc.isoformat()} has no time zone; end it with Z")
        object.__setattr__(self, "utc", self.utc.astimezone(UTC))

    @cached_property
    def tt_minus_utc_s(self) -> float:
        # The bare ufunc returns ERFA's "dubious year" status, where the wrapper would warn of it.
        leap_s, _ = erfa.ufunc.dat(self.utc.year, self.utc.month, self.utc.day, 0.0)
        return float(leap_s) + _TT_MINUS_TAI_S

    def ut1_jd(self, t_s: Seconds) -> tuple[float, Seconds]:
        since = self.utc - _J2000_NOON
        return J2000_JD + since.days, (t_s + since.seconds + since.microseconds * 1e-6) / DAY_S

    def tt_jd(self, t_s: Seconds) -> tuple[float, Seconds]:
        return self.ut1_jd(t_s + self.tt_minus_utc_s)

    def to_datetime(self, t_s: float) -> datetime:
        return self.utc + timedelta(seconds=t_s)

    def to_seconds(self, when: datetime) -> float:
        return (when - self.utc).total_seconds()

    def to_datetime64(self, t_s: float | Floats) -> np.typing.NDArray[np.datetime64]:
        """UTC to the microsecond, in the shape of `t_s`."""
        offset = np.rint(np.multiply(t_s, 1e6)).astype("timedelta64[us]")
        return np.asarray(np.datetime64(self.utc.replace(tzinfo=None), "us") + offset)

    @overload
    def iso(self, t_s: float) -> str: ...
    @overload
    def iso(self, t_s: Floats) -> list[str]: ...
    def iso(self, t_s: float | Floats) -> str | list[str]:
        """ISO 8601 to the nearest millisecond, such as 2030-03-20T12:00:00.000Z."""
        rounded = self.to_datetime64(t_s) + np.timedelta64(500, "us")
        text: str | list[str] = np.datetime_as_string(rounded, "ms", "UTC").tolist()
        return text
