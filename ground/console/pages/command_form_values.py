"""What an operator types for one argument, read into the JSON value that the desk takes."""

import math
import re
from datetime import UTC, datetime, time, timedelta
from typing import Any

from flatsat_core.errors import InputError
from flatsat_core.link.time_code import LATEST_S, utc_time
from flatsat_core.mission.fields import Field
from flatsat_core.mission.kinds import INTEGER_RANGES, NUMBER_RANGES, Kind
from ground.console.views import FieldView

# A default this large stands for "no limit", and a bound this large is not worth showing.
_BOUNDLESS = 1e30
_DURATION = re.compile(
    r"([+-]?)(?:([\d.]+)d)?(?:([\d.]+)h)?(?:([\d.]+)m(?:in)?)?(?:([\d.]+)s)?", re.IGNORECASE
)
_DURATION_UNITS_S = (86_400, 3600, 60, 1)
_TIME_EXAMPLE = "2030-01-31 14:05:00"


def read_value(field: FieldView, typed: str | bool) -> Any:
    """Raises InputError, in words that stand under the field and so do not name it."""
    if isinstance(typed, bool) or field.choices:
        return typed
    kind = Kind(field.kind)
    if kind is Kind.BYTES:
        return _read_octets(typed)
    if kind not in NUMBER_RANGES:
        return typed
    value: Any
    if kind is Kind.TIME:
        value = read_utc(typed).isoformat()
    elif kind is Kind.DURATION:
        value = read_duration_s(typed)
    else:
        value = _read_number(typed, whole=kind in INTEGER_RANGES)
    try:
        Field(field.name, kind, field.unit, low=field.low, high=field.high).check(value)
    except InputError as error:
        raise InputError(str(error).removeprefix(f"{field.name}: ")) from None
    return value


def read_utc(typed: str) -> datetime:
    """ISO 8601; without an offset it is UTC."""
    try:
        moment = datetime.fromisoformat(typed.strip().upper().removesuffix("UTC").strip())
        return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        raise InputError(f"must be a time in UTC, such as {_TIME_EXAMPLE}") from None


def read_duration_s(typed: str) -> float:
    """Seconds, or days, hours, minutes and seconds as in 1h 30m."""
    match = _DURATION.fullmatch("".join(typed.split()))
    try:
        if match and any(parts := match.groups()[1:]):
            sizes = zip(parts, _DURATION_UNITS_S, strict=True)
            total_s = sum(float(part) * unit_s for part, unit_s in sizes if part)
            total_s = -total_s if match[1] == "-" else total_s
        else:
            total_s = float(typed)
    except ValueError:
        total_s = math.nan
    if not math.isfinite(total_s):
        raise InputError("must be a duration, such as 90, 10m or 1h 30m")
    return total_s


def read_time_tag_s(typed: str, *, from_now: bool, epoch: datetime, now_s: float) -> float:
    """Seconds since the epoch. A time of day alone is on the flight's present day."""
    if from_now:
        at_s = now_s + read_duration_s(typed)
    elif re.fullmatch(r"\d\d:\d\d(:\d\d(\.\d+)?)?", typed.strip()):
        today = (epoch + timedelta(seconds=now_s)).date()
        try:
            moment = datetime.combine(today, time.fromisoformat(typed.strip()), UTC)
        except ValueError:
            raise InputError("must be a time of day, such as 14:05:00") from None
        at_s = (moment - epoch).total_seconds()
    else:
        at_s = (read_utc(typed) - epoch).total_seconds()
    if at_s <= now_s:
        raise InputError("must be in the future")
    if at_s > (utc_time(LATEST_S) - epoch).total_seconds():
        raise InputError("is later than the on-board clock can count")
    return at_s


def hint(field: FieldView) -> str:
    """What the field takes, in a few words."""
    kind = Kind(field.kind)
    if kind is Kind.PACKET:
        return "a command"
    if field.choices or kind in (Kind.BOOL, Kind.GROUP):
        return ""
    if kind is Kind.TIME:
        return "UTC, YYYY-MM-DD hh:mm:ss"
    if kind is Kind.BYTES:
        return "hexadecimal octets"
    if kind not in NUMBER_RANGES:
        return "text"
    least, most = INTEGER_RANGES.get(kind, (-math.inf, math.inf))
    low = least if field.low is None else max(least, field.low)
    high = most if field.high is None else min(most, field.high)
    what = "integer" if kind in INTEGER_RANGES else "number"
    what = "seconds, or as in 1h 30m" if kind is Kind.DURATION else what
    if low == high:
        return f"always {low:.12g}"
    if low > -_BOUNDLESS and high < _BOUNDLESS:
        return f"{what}, {low:.12g} to {high:.12g}"
    if low > -_BOUNDLESS:
        return f"{what}, at least {low:.12g}"
    return f"{what}, at most {high:.12g}" if high < _BOUNDLESS else what


def default_text(field: FieldView) -> str:
    """What an empty field stands for."""
    default = field.default
    if default is None:
        return ""
    if not isinstance(default, int | float):
        return str(default)
    if field.kind == Kind.TIME:
        if 0 < default < math.floor(LATEST_S):
            return f"{utc_time(default):%Y-%m-%d %H:%M:%S}"
        return "the latest" if default else "the earliest"
    return "no limit" if abs(default) > _BOUNDLESS else f"{default:.12g}"


def _read_number(typed: str, *, whole: bool) -> int | float:
    text = typed.strip().replace("−", "-")
    try:
        if not whole:
            return float(text)
        return int(text, 0 if re.match(r"[+-]?0[xob]", text, re.IGNORECASE) else 10)
    except ValueError:
        raise InputError(f"must be a {'whole ' if whole else ''}number") from None


def _read_octets(typed: str) -> str:
    try:
        return bytes.fromhex(re.sub(r"\b0[xX]|[\s,:]", "", typed)).hex()
    except ValueError:
        raise InputError("must be pairs of hexadecimal digits") from None
