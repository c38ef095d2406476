"""Service 3: periodic reports of the mission's structures, and of those defined in flight."""

import math
from collections.abc import Sequence
from contextlib import suppress

from flatsat_core.errors import InputError
from flatsat_core.link.defined_structures import (
    define_structure,
    layout_digest,
    layout_tag,
    spare_ids,
)
from flatsat_core.link.pus_layouts.housekeeping import STRUCTURE_REPORT
from flatsat_core.link.pus_reports import HOUSEKEEPING_REPORT
from flatsat_core.mission.dictionary import StructureDef
from flatsat_core.storage.medium import MediumError
from fsw.app import App, Event, FailureCode, FlightContext, Rejected, Severity
from fsw.declarations import standard_request
from fsw.services.sampling import Sampler

MAX_PARAMETERS = 256
# A structure defined in flight is described again after this many reports, for a ground that
# missed its definition and a store that has overwritten it.
DESCRIBE_EVERY = 32

_REMEMBERED_TAGS = 4096


class _Report:
    """A structure and its timing. `tag` is 0 for one of the mission's."""

    def __init__(
        self, flight: FlightContext, structure: StructureDef, interval_cycles: int, enabled: bool
    ) -> None:
        self.structure = structure
        self.interval_cycles = interval_cycles
        self.due_cycle = 0 if enabled else math.inf
        spare = structure.name not in flight.dictionary.structures
        self.tag = layout_tag(flight.dictionary, structure) if spare else 0
        self._flight = flight
        self._sample = Sampler(flight, structure).sample
        self._sent = 0

    @property
    def enabled(self) -> bool:
        return self.due_cycle != math.inf

    @property
    def timing(self) -> dict[str, object]:
        name = self.structure.name
        return {"report": name, "enabled": self.enabled, "interval_cycles": self.interval_cycles}

    def describe(self) -> None:
        layout = self._flight.dictionary.reports[STRUCTURE_REPORT]
        data = layout.encode([self.timing | {"parameters": self.structure.names, "arrays": 0}])
        self._flight.outbox.send(layout.service, layout.subtype, data, self.tag)

    def send(self) -> None:
        if self.tag:
            if self._sent % DESCRIBE_EVERY == 0:
                self.describe()
            self._sent += 1
        self._flight.outbox.send(*HOUSEKEEPING_REPORT, self._sample(), self.tag)


class Housekeeping(App):
    """Collects and sends each enabled report when it is due. What is commanded is kept."""

    discarded = Event(Severity.MEDIUM, "Report {report} was discarded: {reason}")

    def start(self) -> None:
        flight = self.flight
        self._kept = flight.ledger("housekeeping")
        self._tags = flight.ledger("housekeeping_tags")
        self._cycle = -1
        self._next_due_cycle: float = 0
        self._reports = {
            name: _Report(flight, structure, self._cycles(structure.period_s), structure.enabled)
            for name, structure in flight.dictionary.structures.items()
        }
        for name in list(self._kept):
            try:
                self._restore(name, **self._kept[name])
            except InputError as error:
                self.discarded(report=name, reason=str(error))
                with suppress(MediumError):
                    del self._kept[name]

    @standard_request
    def define(
        self, report: str, interval_cycles: int, parameters: Sequence[str], arrays: int
    ) -> None:
        """Define a spare report. It starts disabled."""
        if report in self._reports:
            raise Rejected(f"{report} is already defined", FailureCode.WRONG_STATE)
        self._define(report, interval_cycles, parameters)

    @standard_request
    def append(self, report: str, parameters: Sequence[str], arrays: int) -> None:
        """Add parameters to a spare report that is disabled."""
        old = self._changeable(report)
        self._define(report, old.interval_cycles, [*old.structure.names, *parameters])

    @standard_request
    def delete(self, report: str) -> None:
        """Delete a spare report that is disabled."""
        self._changeable(report)
        del self._kept[report]
        del self._reports[report]

    @standard_request
    def enable(self, report: str) -> None:
        """Send a report periodically, starting now."""
        found = self._defined(report)
        self._keep(report, enabled=True)
        if not found.enabled:
            found.due_cycle = self._next_due_cycle = 0

    @standard_request
    def disable(self, report: str) -> None:
        """Stop sending a report periodically."""
        found = self._defined(report)
        self._keep(report, enabled=False)
        found.due_cycle = math.inf

    @standard_request
    def set_interval(self, report: str, interval_cycles: int) -> None:
        """Change how often a report is sent."""
        found = self._defined(report)
        self._keep(report, period_s=interval_cycles * self.flight.cycle_s)
        found.interval_cycles = interval_cycles
        if found.enabled:
            found.due_cycle = self._next_due_cycle = 0

    @standard_request
    def report_once(self, report: str) -> None:
        """Send a report now, whether it is enabled or not."""
        self._defined(report).send()

    @standard_request
    def report_structure(self, report: str) -> None:
        """List the parameters of a report."""
        self._defined(report).describe()

    @standard_request
    def report_timing(self, report: str) -> None:
        """Tell whether a report is enabled, and its interval."""
        self.flight.answer("housekeeping.timing", self._defined(report).timing)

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

    def _cycles(self, period_s: float) -> int:
        return max(1, round(period_s / self.flight.cycle_s))

    def _defined(self, report: str) -> _Report:
        if report not in self._reports:
            raise Rejected(f"{report} is not defined", FailureCode.NOT_FOUND)
        return self._reports[report]

    def _changeable(self, report: str) -> _Report:
        found = self._defined(report)
        if not found.tag:
            raise Rejected(f"{report} is laid out by the mission's dictionary; use a spare report")
        if found.enabled:
            raise Rejected(f"{report} is enabled; disable it first", FailureCode.WRONG_STATE)
        return found

    def _define(self, report: str, interval_cycles: int, parameters: Sequence[str]) -> None:
        if len(parameters) > MAX_PARAMETERS:
            raise Rejected(f"a report holds at most {MAX_PARAMETERS} parameters", FailureCode.FULL)
        for position, name in enumerate(parameters):
            if name in parameters[:position]:
                raise Rejected(f"{name} would be in {report} twice", FailureCode.BAD_ARGUMENT)
        structure = define_structure(self.flight.dictionary, report, parameters)
        defined = _Report(self.flight, structure, interval_cycles, enabled=False)
        self._claim_tag(defined)
        period_s = interval_cycles * self.flight.cycle_s
        self._kept[report] = {"parameters": list(parameters), "period_s": period_s}
        self._reports[report] = defined
        defined.describe()

    def _claim_tag(self, report: _Report) -> None:
        key = f"{report.structure.id}/{report.tag}"
        digest = layout_digest(self.flight.dictionary, report.structure)
        if self._tags.get(key, digest) != digest:
            raise Rejected(
                f"its reports could be taken for an earlier {report.structure.name}'s; "
                "reorder the parameters, or use another spare"
            )
        oldest = list(self._tags)[:-_REMEMBERED_TAGS]
        self._tags.change({key: digest}, [key, *oldest])

    def _keep(self, report: str, **settings: object) -> None:
        self._kept[report] = self._kept.get(report, {}) | settings

    def _restore(
        self,
        name: str,
        parameters: Sequence[str] | None = None,
        period_s: float | None = None,
        enabled: bool | None = None,
    ) -> None:
        """All is kept by name and in seconds, so it means the same under another dictionary."""
        dictionary = self.flight.dictionary
        if parameters is None:
            structure = dictionary.structures[name]
        elif name in spare_ids(dictionary):
            structure = define_structure(dictionary, name, parameters)
        else:
            raise InputError("the mission now has a report of that name")
        cycles = self._cycles(period_s or structure.period_s)
        running = structure.enabled if enabled is None else enabled
        self._reports[name] = _Report(self.flight, structure, cycles, running)
