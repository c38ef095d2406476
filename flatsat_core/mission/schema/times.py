"""Instants as users write them: TOML dates and date-times, or ISO 8601 text."""

import re
from datetime import UTC, date, datetime
from typing import Annotated, TypeAlias

from pydantic import BeforeValidator

_EXAMPLE = "2026-03-20T12:00:00Z"
_YEAR_LAST = re.compile(r"(\d{1,2})[/.-](\d{1,2})[/.-](\d{4}|\d{2})\b")
_YEAR_FIRST = re.compile(r"^(\d{4})[/.-](\d{1,2})[/.-](\d{1,2})")
_ZONE_NAME = re.compile(r"\s*(UTC|GMT|Z)$")


def utc_time(value: object) -> datetime:
    """The instant in UTC. A time with no zone is UTC, and a date alone is its midnight."""
    if isinstance(value, str):
        value = _parsed(value.strip())
    if not isinstance(value, date):
        raise ValueError(f"must be a date and time, such as {_EXAMPLE}")
    if not isinstance(value, datetime):
        value = datetime(value.year, value.month, value.day)
    try:
        return value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)
    except OverflowError:
        raise ValueError("falls outside the years 1 to 9999") from None


def _parsed(text: str) -> datetime:
    iso = _ZONE_NAME.sub("Z", text.upper())
    iso = _YEAR_FIRST.sub(lambda day: f"{day[1]}-{day[2]:0>2}-{day[3]:0>2}", iso)
    try:
        return datetime.fromisoformat(iso)
    except ValueError as error:
        cause = "is not ISO 8601" if "isoformat" in str(error) else f"is not a real time ({error})"
    if (day := _YEAR_LAST.match(text)) and max(int(day[1]), int(day[2])) <= 12:
        cause = "is ambiguous: the day or the month could come first"
    raise ValueError(f'"{text[:40]}" {cause}; write it as in {_EXAMPLE}')


UtcTime: TypeAlias = Annotated[datetime, BeforeValidator(utc_time)]
