"""A contact plan as JSON: what `flatsat schedule --json` prints, and a run or a replan reads."""

import json
from collections.abc import Callable
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import Any, TypeVar

from flatsat_core.errors import InputError
from flatsat_core.mission.schema.times import utc_time
from flatsat_core.text_files import read_text
from ground.scheduling.plan import Booking, ContactPlan, Delivery, Outage

__all__ = ["Booking", "plan_text", "read_bookings", "read_plan"]

FORMAT_VERSION = 1
MAX_BYTES = 50_000_000

_Item = TypeVar("_Item")
_REQUIRED = object()
_KINDS = {str: "text", int: "a whole number", float: "a number", list: "a list"}


def plan_text(plan: ContactPlan) -> str:
    data = {"format_version": FORMAT_VERSION, **asdict(plan)}
    return json.dumps(data, indent=2, allow_nan=False, default=iso)


def iso(time: datetime) -> str:
    return time.isoformat().replace("+00:00", "Z")


def read_bookings(path: Path) -> list[Booking]:
    """By start. A plan written by hand needs only each one's spacecraft, station, start and end."""
    return list(read_plan(path).bookings)


def read_plan(path: Path) -> ContactPlan:
    """The plan's span, bookings and outages, without the findings of the search that made it."""
    try:
        data = json.loads(read_text(path, max_bytes=MAX_BYTES))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}:{error.lineno}: not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path}: is nested too deeply, or holds too long a number") from None
    if not isinstance(data, dict) or "bookings" not in data:
        raise InputError(f"{path}: is not a contact plan; `flatsat schedule --json` writes one")
    top = _Record(data, f"{path}: ")
    if (version := top.value("format_version", int, FORMAT_VERSION)) > FORMAT_VERSION:
        cause = f"{version} is newer than format {FORMAT_VERSION}; upgrade flatsat to read it"
        raise top.error("format_version", cause)
    bookings = sorted(top.each("bookings", _booking), key=lambda booking: booking.start)
    start = top.time("start") or min((booking.start for booking in bookings), default=None)
    end = top.time("end") or max((booking.end for booking in bookings), default=None)
    if start is None or end is None:
        raise top.error("bookings", "is empty")
    names = top.value("spacecraft", list, [])
    if not all(isinstance(name, str) for name in names):
        raise top.error("spacecraft", "must be a list of names")
    return ContactPlan(
        top.value("fleet", str, ""),
        start,
        end,
        tuple(bookings),
        outages=top.each("outages", _outage),
        replanned_at=top.time("replanned_at"),
        spacecraft=tuple(dict.fromkeys([*names, *(booking.spacecraft for booking in bookings)])),
    )


class _Record:
    """A JSON object that knows where it is."""

    def __init__(self, data: dict[str, Any], place: str) -> None:
        self._data, self._place = data, place

    def error(self, key: str, cause: str) -> InputError:
        return InputError(f"{self._place}{key}: {cause}")

    def value(self, key: str, kind: type, default: object = _REQUIRED) -> Any:
        value = self._data.get(key)
        if value is None:
            if default is _REQUIRED:
                raise self.error(key, "missing; this key is required")
            return default
        if type(value) is not kind and (kind, type(value)) != (float, int):
            raise self.error(key, f"must be {_KINDS[kind]}")
        return value

    def time(self, key: str) -> datetime | None:
        text = self.value(key, str, None)
        try:
            return None if text is None else utc_time(text)
        except ValueError as error:
            raise self.error(key, str(error)) from None

    def each(self, key: str, read: Callable[["_Record"], _Item]) -> tuple[_Item, ...]:
        items = []
        for index, item in enumerate(self.value(key, list, [])):
            if not isinstance(item, dict):
                raise self.error(f"{key}[{index}]", "must be an object")
            items.append(read(_Record(item, f"{self._place}{key}[{index}].")))
        return tuple(items)


def _booking(record: _Record) -> Booking:
    start, end = record.time("start"), record.time("end")
    if start is None or end is None:
        raise record.error("end" if start else "start", "missing; this key is required")
    if end <= start:
        raise record.error("end", "must be after start")
    if (antenna := record.value("antenna", int, 1)) < 1:
        raise record.error("antenna", "is counted from 1")
    return Booking(
        record.value("spacecraft", str),
        record.value("station", str),
        start,
        end,
        antenna,
        record.value("band", str, ""),
        record.value("group", str, ""),
        record.each("data", _delivery),
    )


def _delivery(record: _Record) -> Delivery:
    return Delivery(record.value("name", str), record.value("volume_mb", float))


def _outage(record: _Record) -> Outage:
    station, antenna = record.value("station", str), record.value("antenna", int, None)
    return Outage(station, record.time("start"), record.time("end"), antenna)
