"""Whether one value may be commanded in a field."""

import math
import re
from datetime import datetime, timedelta
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

from flatsat_core.errors import InputError, suggest
from flatsat_core.link.time_code import onboard_time
from flatsat_core.mission.kinds import (
    ENUMERATIONS,
    INTEGER_RANGES,
    NUMBER_RANGES,
    Kind,
    Value,
    label_of,
    packet_size,
)

if TYPE_CHECKING:
    from flatsat_core.mission.fields import Field

_VISIBLE_ASCII = re.compile(r"[ -~]+")


def check_value(field: "Field", value: object) -> Value:
    """The value in its plain form; raises InputError, which leaves the field to be named."""
    if field.kind in NUMBER_RANGES:
        return _check_number(field, _as_seconds(field.kind, value))
    if field.kind in ENUMERATIONS:
        label = label_of(value)
        if label not in field.choices:
            raise InputError(f"unknown value {label!r}; {suggest(label, field.choices)}")
        return label
    if field.kind is Kind.BOOL:
        if value not in (False, True):
            raise InputError(f"must be true or false, not {value!r}")
        return bool(value)
    return _check_octets(field, value)


def _as_seconds(kind: Kind, value: object) -> object:
    if kind is Kind.DURATION and isinstance(value, timedelta):
        return value.total_seconds()
    if kind is Kind.TIME and isinstance(value, str | datetime):
        try:
            return onboard_time(datetime.fromisoformat(value) if isinstance(value, str) else value)
        except ValueError:
            raise InputError(f"{value!r} is not an ISO 8601 time") from None
    return value


def _check_number(field: "Field", value: object) -> int | float:
    whole = field.kind in INTEGER_RANGES and not field.calibration
    if isinstance(value, bool) or not isinstance(value, Integral if whole else Real):
        raise InputError(f"must be a {'whole ' if whole else ''}number, not {value!r}")
    number: Any = value
    low, high = field.calibration.span if field.calibration else NUMBER_RANGES[field.kind]
    low = low if field.low is None else max(low, field.low)
    high = high if field.high is None else min(high, field.high)
    if number != number or number in (math.inf, -math.inf):
        raise InputError(f"must be finite, not {number}")
    if not low <= number <= high:
        side, limit = ("least", low) if number < low else ("most", high)
        unit = f" {field.unit}".rstrip()
        raise InputError(f"must be at {side} {limit:.12g}{unit}, not {number}")
    return int(number) if whole else float(number)


def _check_octets(field: "Field", value: object) -> str | bytes:
    text = field.kind in (Kind.STRING, Kind.NAME)
    if text:
        if not isinstance(value, str):
            raise InputError(f"must be text, not {value!r}")
        if field.kind is Kind.NAME and not _VISIBLE_ASCII.fullmatch(value):
            raise InputError(f"must be 1 to {field.max_octets} ASCII characters, not {value!r}")
        octets = value.encode(errors="replace")
    elif isinstance(value, bytes | bytearray):
        octets = bytes(value)
    else:
        raise InputError(f"must be bytes, not {value!r}")
    if len(octets) > field.max_octets:
        raise InputError(f"has {len(octets)} octets; at most {field.max_octets} fit")
    if field.kind is Kind.PACKET and len(octets) != packet_size(octets):
        raise InputError("must be one whole space packet")
    return octets.decode() if text else octets
