"""Reads a device's samples from CSV or JSON, as its `read` table says."""

import math
import re
from collections.abc import Callable

from flatsat_core.astro.rotations import from_axes, multiply
from flatsat_core.link.device_messages import Status
from flatsat_core.mission.schema.lines import READ, Lines, Measure, Reading, Source
from flatsat_core.mission.units import size_in_si, spellings
from hil.boards.text.columns import ColumnFinder, without_checksum
from hil.boards.text.json_paths import JsonFinder, components
from hil.boards.text.reader import Line, Misfit, NotMine, Sample, Values
from hil.boards.text.values import equals, required_number

_LARGEST_F32 = 3.4e38
_LOG_STAMP = re.compile(r"\A[EWIDV] \([\d:.]+\) ")  # ESP-IDF's level and time, before a line's tag


class _Conversion:
    """From a field's numbers, as the board prints them, to SI units in the device's frame."""

    def __init__(self, source: Source, measure: Measure) -> None:
        self.field, self.places = measure.field, len(source.each_place)
        self.names = {1: "", 3: "xyz", 4: source.order or ""}[measure.size]
        unit = size_in_si(source.unit or "", measure.quantity) if measure.quantity else 1.0
        self.is_unit: Callable[[str], bool] = lambda text: False
        if measure.quantity:
            self.is_unit = spellings(source.unit or "", measure.quantity)
        self._scales, self._offsets = (
            [
                unit * each
                for each in (value if isinstance(value, tuple) else [value] * measure.size)
            ]
            for value in (source.scale, source.offset)
        )
        self._axes = source.signed_axes
        if measure.size == 4:
            x, y, z = ((s * (i == 0), s * (i == 1), s * (i == 2)) for i, s in self._axes)
            self._q_board_from_sensor = from_axes(x, y, z)
            self.apply([1.0] * 4)  # so that no cycle waits for the compiler

    def apply(self, numbers: list[float]) -> tuple[float, ...]:
        values = [n * k + b for n, k, b in zip(numbers, self._scales, self._offsets, strict=True)]
        if len(values) == 3:
            return tuple(sign * values[index] for index, sign in self._axes)
        if len(values) == 4:
            w, x, y, z = (values[self.names.index(name)] for name in "wxyz")
            return multiply((w, x, y, z), self._q_board_from_sensor)
        return tuple(values)


class MappedReader:
    def __init__(self, kind: str, reading: Reading, lines: Lines, stream: bool) -> None:
        sources = reading.sources
        self._conversions = [_Conversion(s, READ[kind][part]) for part, s in sources.items()]
        places = [place for source in sources.values() for place in source.each_place]
        units = [each.is_unit for each in self._conversions for _ in range(each.places)]
        valid = reading.valid or {}
        self._where = list(enumerate(reading.where.items(), len(places)))
        places += reading.where
        wanted = list(valid.values()) if isinstance(valid, dict) else [True]
        self._valid = list(enumerate(wanted, len(places)))
        places += list(valid) if isinstance(valid, dict) else [valid]
        self._prefix, self._decimal = reading.prefix, lines.decimal
        self._finder: ColumnFinder | JsonFinder = JsonFinder(places)
        if lines.format == "csv":
            columns = reading.columns or lines.columns
            self._finder = ColumnFinder(places, units, columns, lines, stream, self._filter)

    def read(self, line: Line, wall_s: float) -> list[Sample]:
        text = line.text.strip()
        if self._prefix and not text.startswith(self._prefix):
            text = _LOG_STAMP.sub("", text)
        text = self._after_prefix(without_checksum(text))
        rows = self._finder.find(text, line.whole)
        samples, refusal = [], None
        for row in rows:
            try:
                self._filter(row)
                samples.append(self._sample(row))
            except Misfit as misfit:
                refusal = misfit
        if refusal and not samples:
            raise refusal
        return samples

    def forget(self) -> None:
        self._finder.forget()

    def _after_prefix(self, text: str) -> str:
        if not (prefix := self._prefix):
            return text
        rest = text[len(prefix) :]
        # The prefix G is not the start of GPS, nor is IMU1 that of IMU12.
        joint = prefix[-1] + rest[:1]
        if not text.startswith(prefix) or joint.isalpha() or joint.isdigit():
            raise NotMine(f"does not start with {prefix}")
        rest = rest.lstrip(" \t:=")
        return rest[1:].lstrip() if prefix[-1] not in ",;|" and rest[:1] in ",;|" else rest

    def _filter(self, row: list[object]) -> None:
        for i, (place, wanted) in self._where:
            if not equals(row[i], wanted, self._decimal):
                raise NotMine(f"does not match where.{place}")

    def _sample(self, row: list[object]) -> Sample:
        # Asked first, since a board may leave the values of an invalid sample blank.
        if not all(equals(row[i], wanted, self._decimal) for i, wanted in self._valid):
            return Sample(Status.NO_SIGNAL, {})
        values: Values = {}
        start, status = 0, Status.VALID
        for conversion in self._conversions:
            indices = range(start, start := start + conversion.places)
            found = [(row[i], self._finder.describe(i)) for i in indices]
            if len(found) < len(conversion.names):
                whole, place = found[0]
                found = [(part, place) for part in components(whole, conversion.names, place)]
            numbers = [required_number(value, self._decimal, place) for value, place in found]
            values[conversion.field] = result = conversion.apply(numbers)
            if any(map(math.isnan, numbers)):
                status = Status.NO_SIGNAL
            elif not all(abs(value) < _LARGEST_F32 for value in result):
                status = status or Status.SATURATED
        if direction := values.get("direction"):
            length = math.hypot(*direction)
            values["direction"] = tuple(part / (length or 1.0) for part in direction)
            status = status if length else Status.NO_SIGNAL
        return Sample(status, {} if status else values)
