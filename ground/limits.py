"""Holds telemetry against the dictionary's limits, in whatever order it comes.

An excursion lies between two samples that are within the limits. A live sample may show its middle
long before a store gives its start, so each keeps the nearest good samples that are known, and
narrows as more arrive. An alarm counts excursions, and is uncleared while the newest sample is out.
"""

import math
import struct
from bisect import bisect_left
from collections import deque
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

from flatsat_core.mission.dictionary import ID_OCTETS, Dictionary, StructureDef, TelemetryDef
from flatsat_core.mission.fields import ENUMERATIONS, STRUCT_CODES, Kind
from ground.alarms import Alarm, AlarmBook

MAX_EXCURSIONS = 256  # that are remembered of a parameter; the oldest goes

_GAP_PERIODS = 1.5
_BEFORE = attrgetter("before_s")


@dataclass
class _Excursion:
    after_s: float
    first_s: float
    last_s: float
    before_s: float
    """Infinite while it lasts."""
    alarm: Alarm


class _Parameter:
    def __init__(self, definition: TelemetryDef, book: AlarmBook) -> None:
        self.definition = definition
        self.excursions: list[_Excursion] = []
        self.layouts: list[LayoutCheck] = []
        self.newest_s = -math.inf
        self._book = book

    def take(self, t_s: float, value: float) -> None:
        excursions = self.excursions
        index = bisect_left(excursions, t_s, key=_BEFORE)
        near = excursions[index] if index < len(excursions) else None
        if near and not near.after_s < t_s < near.before_s:
            near = None
        if self.definition.within_limits(value):
            if near:
                self._narrow(index, near, t_s)
        elif near is None:
            self._begin(index, t_s, value)
        else:
            near.first_s, near.last_s = min(near.first_s, t_s), max(near.last_s, t_s)
            if t_s < near.alarm.t_s:
                near.alarm.t_s = t_s
                self._book.changed(near.alarm)
        self.newest_s = max(self.newest_s, t_s)

    def _begin(self, index: int, t_s: float, value: float) -> None:
        excursions = self.excursions
        newest_s = max([self.newest_s, *(layout.newest_s for layout in self.layouts)])
        if t_s > newest_s:
            after_s, before_s = newest_s, math.inf
        else:
            after_s = excursions[index - 1].before_s if index else -math.inf
            before_s = excursions[index].after_s if index < len(excursions) else newest_s
            resumed = (s for layout in self.layouts for s in layout.resumed_s if s > t_s)
            before_s = min([before_s, *resumed])
        name, text = self.definition.name, _describe(self.definition, value)
        alarm = self._book.report(name, text, kind="limit", t_s=t_s, lasting=True)
        excursions.insert(index, _Excursion(after_s, t_s, t_s, before_s, alarm))
        del excursions[:-MAX_EXCURSIONS]
        self._settle(alarm)

    def _narrow(self, index: int, near: _Excursion, t_s: float) -> None:
        if t_s < near.first_s:
            near.after_s = t_s
        elif t_s > near.last_s:
            near.before_s = t_s
            self._settle(near.alarm)
        elif near.first_s < t_s < near.last_s:
            earlier = _Excursion(near.after_s, near.first_s, near.first_s, t_s, near.alarm)
            near.after_s, near.first_s = t_s, near.last_s
            self.excursions.insert(index, earlier)
            del self.excursions[:-MAX_EXCURSIONS]
            near.alarm.count += 1
            self._book.changed(near.alarm)

    def _settle(self, alarm: Alarm) -> None:
        own = (each.before_s for each in reversed(self.excursions) if each.alarm is alarm)
        end_s = next(own, alarm.t_s)
        if alarm.cleared_s != (cleared_s := None if end_s == math.inf else end_s):
            alarm.cleared_s = cleared_s
            self._book.changed(alarm)


class LayoutCheck:
    """Of one housekeeping structure. A report that is well within its limits is not decoded."""

    def __init__(self, structure: StructureDef, watched: dict[str, _Parameter]) -> None:
        self.newest_s = -math.inf
        self.resumed_s: deque[float] = deque(maxlen=MAX_EXCURSIONS)
        """The first sample after each gap, up to which a store will fill it."""
        self._gap_s = _GAP_PERIODS * structure.period_s
        self._bounds: list[tuple[float, float, _Parameter]] = []
        codes = [f">{ID_OCTETS}x"]
        for definition in structure.parameters:
            code = STRUCT_CODES[definition.field.kind]
            if parameter := watched.get(definition.name):
                self._bounds.append((*_raw_bounds(definition), parameter))
                parameter.layouts.append(self)
            codes.append(code if parameter else f"{struct.calcsize('>' + code)}x")
        self._unpack = struct.Struct("".join(codes)).unpack

    def take(self, t_s: float, data: bytes) -> None:
        for raw, (low, high, parameter) in zip(self._unpack(data), self._bounds, strict=True):
            if parameter.excursions or not low <= raw <= high:
                parameter.take(t_s, parameter.definition.field.from_raw(raw))
        if t_s > self.newest_s:
            if t_s > self.newest_s + self._gap_s:
                self.resumed_s.append(t_s)
            self.newest_s = t_s

    def retire(self) -> None:
        for _, _, parameter in self._bounds:
            parameter.newest_s = max(parameter.newest_s, self.newest_s)
            parameter.layouts.remove(self)


class LimitWatch:
    def __init__(self, dictionary: Dictionary, book: AlarmBook) -> None:
        self._watched = {
            name: _Parameter(definition, book)
            for name, definition in dictionary.telemetry.items()
            if definition.limits != (None, None)
            and definition.field.kind in STRUCT_CODES
            and definition.field.kind not in (*ENUMERATIONS, Kind.TIME)
        }

    def check_of(self, structure: StructureDef) -> LayoutCheck:
        return LayoutCheck(structure, self._watched)

    def take_value(self, t_s: float, name: str, value: Any) -> None:
        if parameter := self._watched.get(name):
            parameter.take(t_s, value)

    def restore(self, alarm: Alarm) -> None:
        """Go on with an uncleared alarm of an earlier ground."""
        if parameter := self._watched.get(alarm.source):
            parameter.excursions.append(
                _Excursion(-math.inf, alarm.t_s, alarm.t_s, math.inf, alarm)
            )


def _raw_bounds(definition: TelemetryDef) -> tuple[float, float]:
    """Between these, what is sent is surely within the limits."""
    low, high = definition.limits
    low, high = -math.inf if low is None else low, math.inf if high is None else high
    if (calibration := definition.field.calibration) is None:
        return low, high
    first, last = sorted((calibration.counts(low), calibration.counts(high)))
    first += not definition.within_limits(calibration.value(first))
    last -= not definition.within_limits(calibration.value(last))
    return first, last


def _describe(definition: TelemetryDef, value: float) -> str:
    if math.isnan(value):
        return f"{definition.name} has no valid reading"
    low, high = definition.limits
    side, limit = ("below", low) if low is not None and value < low else ("above", high)
    unit = f" {definition.field.unit}".rstrip()
    return f"{definition.name} is {value:.6g}{unit}, {side} its limit of {limit:.6g}{unit}"
