"""Seconds from the epoch, as the UTC that operators read."""

import math
import re
from datetime import UTC, datetime, timedelta

ABSENT = "—"
# "by 5 s" may be a span, so only "at" can do without the "t =".
_SECONDS = re.compile(r"(?:(?<=\bat )|\bt = )(\d+(?:\.\d+)?) s\b")


def whole_seconds(t_s: float) -> int:
    """Rounded down; but the clock's fit may put an event a hair before its own second."""
    return math.floor(round(t_s, 1))


def utc(epoch: datetime, t_s: float | None, date: bool = False) -> str:
    """14:03:09, or 2027-03-01 14:03:09."""
    if t_s is None:
        return ABSENT
    try:
        moment = (epoch + timedelta(seconds=whole_seconds(t_s))).astimezone(UTC)
    except (OverflowError, ValueError):
        return ABSENT
    return moment.strftime("%Y-%m-%d %H:%M:%S" if date else "%H:%M:%S")


def in_utc(words: str, epoch: datetime) -> str:
    """One of our own messages, with its "at 660 s" and "t = 660.0 s" as times of day."""
    return _SECONDS.sub(lambda found: utc(epoch, float(found[1])), words)
