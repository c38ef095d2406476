"""Times, spans and values, as operators read them."""

import math

from ground.console.views import Scalar
from ground.times_of_day import ABSENT as ABSENT
from ground.times_of_day import in_utc as in_utc
from ground.times_of_day import utc as utc
from ground.times_of_day import whole_seconds

_DAY_S = 86_400


def countdown(now_s: float, until_s: float) -> str:
    """04:09, 1:04:09, or 2 d 01:04:09. Added to the clock, it gives the time as that is shown."""
    days, rest = divmod(max(0, whole_seconds(until_s) - whole_seconds(now_s)), _DAY_S)
    hours, minutes, seconds = rest // 3600, rest // 60 % 60, rest % 60
    if days:
        return f"{days} d {hours:02}:{minutes:02}:{seconds:02}"
    return f"{hours}:{minutes:02}:{seconds:02}" if hours else f"{minutes:02}:{seconds:02}"


def duration(span_s: float | None) -> str:
    """9 s, 4 min 09 s, 1 h 04 min, or 2 d 1 h."""
    if span_s is None:
        return ABSENT
    whole = max(0, int(span_s))
    if whole < 60:
        return f"{whole} s"
    if whole < 3600:
        return f"{whole // 60} min {whole % 60:02} s"
    if whole < _DAY_S:
        return f"{whole // 3600} h {whole // 60 % 60:02} min"
    return f"{whole // _DAY_S} d {whole // 3600 % 24} h"


def value(shown: Scalar, unit: str = "", digits: int = 5) -> str:
    """To so many significant digits, but whole numbers of up to ten digits in full."""
    if shown is None:
        return ABSENT
    if isinstance(shown, bool):
        return "true" if shown else "false"
    if isinstance(shown, float):
        whole = 10**digits - 0.5 <= abs(shown) < 1e10
        text = f"{shown:.0f}" if whole else f"{shown + 0.0:.{digits}g}"
    else:
        text = str(shown)
    return f"{text} {unit}" if unit else text


def octets(count: int | None) -> str:
    if count is None:
        return ABSENT
    if count < 1000:
        return f"{count} B"
    return f"{count / 1e3:.1f} kB" if count < 1e6 else f"{count / 1e6:.1f} MB"


def metric(shown: float | None, unit: str, digits: int) -> str:
    """A length or a speed to so many significant digits: 34 mm, 20.01 m, or 2.1 km."""
    if shown is None or not math.isfinite(shown):
        return ABSENT
    size = abs(float(f"{shown:.{digits}g}"))
    prefix, factor = ("m", 1e3) if size < 1 else ("", 1.0) if size < 1e3 else ("k", 1e-3)
    places = min(max(digits - 1 - math.floor(math.log10(size * factor or 1)), 0), digits)
    return f"{shown * factor:z,.{places}f} {prefix}{unit}"
