"""The latest value and the recent history of every parameter, decoded only when asked for."""

import math
import struct
from collections import deque
from collections.abc import Callable
from operator import itemgetter
from typing import Any, NamedTuple

from flatsat_core.link.defined_structures import DefinedStructures
from flatsat_core.link.pus_layouts.housekeeping import STRUCTURE_REPORT
from flatsat_core.link.pus_reports import Answer
from flatsat_core.mission.dictionary import ID_OCTETS, Dictionary, StructureDef
from flatsat_core.mission.fields import STRUCT_CODES, Field, LayoutError, Value
from ground.errors import NoTelemetry
from ground.limits import LayoutCheck, LimitWatch

HISTORY_SAMPLES = 16_384
# Layouts defined in flight whose history is kept; the one heard least recently gives way.
DEFINED_HISTORIES = 64
_TIME = itemgetter(0)


class Sample(NamedTuple):
    t_s: float
    """When it was taken, by the on-board clock."""
    value: Any


class _Series:
    """Undecoded reports of one layout. The oldest by on-board time go, whenever they came."""

    def __init__(self, octets: int = 0) -> None:
        self.octets = octets
        self.check: LayoutCheck | None = None
        self.newest: tuple[float, bytes] = (-math.inf, b"")
        self.updates = 0
        self.dropped = 0
        self.reports: list[tuple[float, bytes]] = []

    def add(self, t_s: float, data: bytes) -> None:
        report = t_s, data
        if t_s >= self.newest[0]:
            self.newest = report
            self.updates += 1
        self.reports.append(report)
        if len(self.reports) > HISTORY_SAMPLES * 9 // 8:
            self.reports.sort(key=_TIME)
            self.dropped += len(self.reports) - HISTORY_SAMPLES
            del self.reports[:-HISTORY_SAMPLES]


class TelemetryTable:
    """`table[name]` is the newest value by on-board time; an enumeration's is its label."""

    def __init__(
        self, dictionary: Dictionary, now_s: Callable[[], float], limits: LimitWatch | None = None
    ) -> None:
        self._limits = limits
        self._parameters = dictionary.telemetry
        self._now_s = now_s
        self._structures: dict[bytes, _Series] = {}
        self._answers = {name: _Series() for name in self._parameters}
        self._places = {name: [(series, 0)] for name, series in self._answers.items()}
        for structure in dictionary.structures.values():
            self._structures[structure.id.to_bytes(ID_OCTETS)] = self._place(structure)
        self._defined = DefinedStructures(dictionary)
        self._defined_series: dict[tuple[int, tuple[str, ...]], _Series] = {}
        self._undescribed: deque[tuple[float, bytes, int]] = deque(maxlen=HISTORY_SAMPLES)
        self._forgotten = 0

    def __getitem__(self, name: str) -> Any:
        return self.sample(name).value

    def __contains__(self, name: str) -> bool:
        """Whether a value has been received."""
        return name in self._places and self.updates(name) > 0

    def sample(self, name: str) -> Sample:
        """The newest value with its time; raises NoTelemetry before the first."""
        field = self._field(name)
        series, offset = max(self._places[name], key=lambda place: place[0].newest[0])
        if not series.updates:
            raise NoTelemetry(f"no value of {name} has been received")
        t_s, data = series.newest
        return Sample(t_s, field.decode(data, offset)[0])

    def age_s(self, name: str) -> float:
        """How long ago the newest value was taken; infinite before the first."""
        return self._now_s() - self.sample(name).t_s if self.updates(name) else math.inf

    def updates(self, name: str) -> int:
        """A count that rises whenever a newer value arrives."""
        self._field(name)
        return sum(series.updates for series, _ in self._places[name])

    def history(self, name: str) -> list[Sample]:
        field = self._field(name)
        values = {
            t_s: field.decode(data, offset)[0]
            for series, offset in self._places[name]
            for t_s, data in series.reports
        }
        return [Sample(t_s, values[t_s]) for t_s in sorted(values)[-HISTORY_SAMPLES:]]

    @property
    def dropped(self) -> int:
        """Reports that have left the history."""
        tables = self._structures, self._answers, self._defined_series
        return self._forgotten + sum(s.dropped for table in tables for s in table.values())

    @property
    def undescribed(self) -> int:
        """Reports of structures defined in flight, which wait for word of their layout."""
        return len(self._undescribed)

    def add_report(self, t_s: float, data: bytes, destination_id: int = 0) -> None:
        """Take the source data of a housekeeping report."""
        series = self._structures.get(data[:ID_OCTETS])
        if series is None and self._defined.is_spare(data):
            if (structure := self._defined.find(data, destination_id)) is None:
                self._forgotten += len(self._undescribed) == HISTORY_SAMPLES
                self._undescribed.append((t_s, data, destination_id))
                return
            series = self._series_of(structure)
        if series is None or len(data) != series.octets:
            identifier = int.from_bytes(data[:ID_OCTETS])
            raise LayoutError(f"no housekeeping report has id {identifier} and {len(data)} octets")
        series.add(t_s, data)
        if series.check:
            series.check.take(t_s, data)

    def add_value(self, t_s: float, name: str, value: Value) -> None:
        """Take a value that was reported on request."""
        field = self._field(name)
        self._answers[name].add(t_s, field.encode(field.saturate(value)))
        if self._limits:
            self._limits.take_value(t_s, name, value)

    def add_answer(self, t_s: float, answer: Answer) -> None:
        """Take an answer to a request, which may hold values or describe a structure."""
        if answer.name == "parameters.values":
            for row in answer.rows:
                self.add_value(t_s, str(row["parameter"]), row["value"])
        elif answer.name == STRUCTURE_REPORT and self._defined.learn(answer.rows[0]):
            for _ in range(len(self._undescribed)):
                self.add_report(*self._undescribed.popleft())

    def _place(self, structure: StructureDef) -> _Series:
        series, offset = _Series(structure.layout.size), ID_OCTETS
        series.check = self._limits.check_of(structure) if self._limits else None
        for parameter in structure.parameters:
            self._places[parameter.name].append((series, offset))
            offset += struct.calcsize(">" + STRUCT_CODES[parameter.field.kind])
        return series

    def _series_of(self, structure: StructureDef) -> _Series:
        key, known = (structure.id, structure.names), self._defined_series
        known[key] = known.pop(key) if key in known else self._place(structure)
        if len(known) > DEFINED_HISTORIES:
            _, names = oldest = next(iter(known))
            self._retire(names, known.pop(oldest))
        return known[key]

    def _retire(self, names: tuple[str, ...], series: _Series) -> None:
        """Drop a layout's history, but for the newest value of each parameter."""
        self._forgotten += series.dropped + max(0, len(series.reports) - 1)
        if series.check:
            series.check.retire()
        t_s, data = series.newest
        for name in names:
            place = next(place for place in self._places[name] if place[0] is series)
            self._places[name].remove(place)
            if series.updates:
                kept = self._answers[name]
                updates = kept.updates + series.updates
                kept.add(t_s, data[place[1] :])
                kept.updates = updates

    def _field(self, name: str) -> Field:
        return self._parameters[name].field
