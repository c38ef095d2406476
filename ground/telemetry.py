"""The latest value and the recent history of every parameter, decoded only when asked for."""

import math
import struct
from collections.abc import Callable
from operator import itemgetter
from typing import Any, NamedTuple

from flatsat_core.mission.dictionary import ID_OCTETS, Dictionary
from flatsat_core.mission.fields import STRUCT_CODES, Field, LayoutError, Value
from ground.errors import NoTelemetry

HISTORY_SAMPLES = 16_384
_TIME = itemgetter(0)


class Sample(NamedTuple):
    t_s: float
    """When it was taken, by the on-board clock."""
    value: Any


class _Series:
    """Undecoded reports of one layout. The oldest by on-board time go, whenever they came."""

    def __init__(self, octets: int = 0) -> None:
        self.octets = octets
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

    def __init__(self, dictionary: Dictionary, now_s: Callable[[], float]) -> None:
        self._parameters = dictionary.telemetry
        self._now_s = now_s
        self._structures: dict[bytes, _Series] = {}
        self._answers = {name: _Series() for name in self._parameters}
        self._places = {name: [(series, 0)] for name, series in self._answers.items()}
        for structure in dictionary.structures.values():
            series = _Series(structure.layout.size)
            self._structures[structure.id.to_bytes(ID_OCTETS)] = series
            offset = ID_OCTETS
            for parameter in structure.parameters:
                self._places[parameter.name].append((series, offset))
                offset += struct.calcsize(">" + STRUCT_CODES[parameter.field.kind])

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
        return sum(s.dropped for s in (*self._structures.values(), *self._answers.values()))

    def add_report(self, t_s: float, data: bytes) -> None:
        """Take the source data of a housekeeping report."""
        series = self._structures.get(data[:ID_OCTETS])
        if series is None or len(data) != series.octets:
            identifier = int.from_bytes(data[:ID_OCTETS])
            raise LayoutError(f"no housekeeping report has id {identifier} and {len(data)} octets")
        series.add(t_s, data)

    def add_value(self, t_s: float, name: str, value: Value) -> None:
        """Take a value that was reported on request."""
        field = self._field(name)
        self._answers[name].add(t_s, field.encode(field.saturate(value)))

    def _field(self, name: str) -> Field:
        return self._parameters[name].field
