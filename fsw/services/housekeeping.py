"""Service 3: periodic reports of the mission's housekeeping structures."""

import math
import struct
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from typing import Any

from flatsat_core.errors import InputError
from flatsat_core.link.pus_reports import HOUSEKEEPING_REPORT
from flatsat_core.mission.dictionary import StructureDef
from flatsat_core.mission.fields import Kind
from fsw.app import App, FlightContext
from fsw.catalogue import Source
from fsw.declarations import standard_request


def _raw_converter(source: Source) -> Callable[[Any], Any] | None:
    """From an app's value to what `struct` packs, where the two differ."""
    field, members = source.typed
    if members:
        codes: dict[object, int] = {members[label]: code for label, code in field.choices.items()}
        return codes.__getitem__
    if field.kind is Kind.TIME:
        return lambda time_s: field.to_raw(field.saturate(time_s))
    return field.calibration.counts if field.calibration else None


def _collector(flight: FlightContext, sources: Sequence[Source]) -> tuple[Callable[[], Any], bool]:
    """One call for parameters that share a method, and whether it gives several raw values."""
    first = sources[0]
    app, attribute = flight.apps[first.app], first.attribute
    read = (lambda: getattr(app, attribute)) if first.settable else getattr(app, attribute)
    convert = _raw_converter(first)
    if first.element is None:
        return (lambda: convert(read())) if convert else read, False
    positions = [source.element for source in sources]

    def some() -> list[Any]:
        values = read()
        return [values[position] for position in positions]

    select = read if positions == list(range(first.elements)) else some
    return (lambda: map(convert, select())) if convert else select, True


class _Report:
    """A structure's timing, and the plan for collecting it with one call a method."""

    def __init__(self, flight: FlightContext, structure: StructureDef) -> None:
        self.interval_cycles = max(1, round(structure.period_s / flight.cycle_s))
        self.due_cycle = 0 if structure.enabled else math.inf
        self._flight = flight
        self._structure = structure
        sources = [flight.catalogue.sources[name] for name in structure.names]
        self._plan = [
            _collector(flight, list(group))
            for _, group in groupby(sources, lambda source: (source.app, source.attribute))
        ]

    def send(self) -> None:
        values = [self._structure.id]
        try:
            for read, several in self._plan:
                if several:
                    values.extend(read())
                else:
                    values.append(read())
            data = self._structure.layout.pack(*values)
        except (struct.error, OverflowError, LookupError):
            data = self._structure.layout.pack(self._structure.id, *self._saturated())
        self._flight.outbox.send(*HOUSEKEEPING_REPORT, data)

    def _saturated(self) -> Iterator[Any]:
        """The slow way, a parameter at a time: it cuts values to fit, and names a faulty one."""
        for parameter in self._structure.parameters:
            field = parameter.field
            try:
                yield field.to_raw(field.saturate(self._flight.reader(field.name)()))
            except (IndexError, TypeError) as error:
                raise InputError(f"{field.name}: gave no {field.kind} value: {error}") from error


class Housekeeping(App):
    """Collects and sends each enabled report when it is due."""

    def start(self) -> None:
        self._reports = {
            name: _Report(self.flight, structure)
            for name, structure in self.flight.dictionary.structures.items()
        }
        self._cycle = -1
        self._next_due_cycle: float = 0

    @standard_request
    def enable(self, report: str) -> None:
        """Send a report periodically, starting now."""
        if self._reports[report].due_cycle == math.inf:
            self._send_next_cycle(report)

    @standard_request
    def disable(self, report: str) -> None:
        """Stop sending a report periodically."""
        self._reports[report].due_cycle = math.inf

    @standard_request
    def report_once(self, report: str) -> None:
        """Send a report now, whether it is enabled or not."""
        self._reports[report].send()

    @standard_request
    def set_interval(self, report: str, interval_cycles: int) -> None:
        """Change how often a report is sent."""
        self._reports[report].interval_cycles = interval_cycles
        if self._reports[report].due_cycle != math.inf:
            self._send_next_cycle(report)

    def step(self) -> None:
        self._cycle = cycle = self._cycle + 1
        if cycle < self._next_due_cycle:
            return
        soonest = math.inf
        for report in self._reports.values():
            if cycle >= report.due_cycle:
                report.due_cycle = cycle + report.interval_cycles
                report.send()
            if report.due_cycle < soonest:
                soonest = report.due_cycle
        self._next_due_cycle = soonest

    def _send_next_cycle(self, report: str) -> None:
        self._reports[report].due_cycle = self._next_due_cycle = 0
