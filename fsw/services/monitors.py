"""Service 12: parameter monitoring."""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from typing import Any

from flatsat_core.mission.schema.base import BadValue
from flatsat_core.mission.schema.fdir.monitors import NONE, monitor_names, violation_names
from flatsat_core.storage.medium import MediumError
from fsw.answers import in_parts
from fsw.app import U16, App, Event, FailureCode, FlightContext, Rejected, Severity, telemetry
from fsw.cruise import GAP, Gap
from fsw.declarations import standard_request
from fsw.event_family import EventFamily
from fsw.fdir.messages import SYMPTOM, Symptom
from fsw.services.monitor_check import VIOLATIONS, Check, Status
from fsw.services.monitor_definition import Definition

# A report goes early when this many transitions wait.
_MOST_TRANSITIONS = 64
_DEFINITION, _ENABLED = "definition.", "enabled."
_KEPT_BY_MODIFY = (
    "validity_parameter",
    "validity_mask",
    "validity_expected",
    "interval_cycles",
    "unit",
    "harmful",
)


class Monitors(App):
    """Samples parameters. What the ground has changed is kept, and overrides the mission file."""

    violated = EventFamily(Severity.MEDIUM, "Monitor {monitor}: {seen}", violation_names)
    discarded = Event(Severity.HIGH, "The kept monitor {monitor} was discarded: {reason}")

    def __init__(self, flight: FlightContext) -> None:
        super().__init__(flight)
        flight.bus.subscribe(GAP, self._on_gap)
        self._kept = flight.ledger("monitors")
        self._running: bool = self._kept.get("running", True)
        self._delay_cycles: int = self._kept.get("delay_cycles", 0)
        self._checks: dict[str, Check] = {}
        self._transitions: list[Mapping[str, object]] = []
        self._cycle = 0
        self._next_cycle, self._report_cycle = 0.0, math.inf

    def start(self) -> None:
        mission, kept = self.flight.mission, self._kept
        tables, known = mission.fdir.monitors, monitor_names(mission)
        for name, table in tables.items():
            self._install(name, self._fit(Definition.from_table(table, mission)), table.enabled)
        for name in [key.removeprefix(_DEFINITION) for key in kept if key.startswith(_DEFINITION)]:
            try:
                if (fields := kept[_DEFINITION + name]) is None:
                    self._checks.pop(name, None)
                elif name in known:
                    enabled = name in tables and tables[name].enabled
                    self._install(name, self._fit(Definition(**fields)), enabled)
                else:
                    raise Rejected("the mission no longer has it")
            except Rejected as refusal:
                self.discarded(monitor=name, reason=str(refusal))
                with suppress(MediumError):
                    kept.change({}, [_DEFINITION + name, _ENABLED + name])
        for name, check in self._checks.items():
            check.enabled = kept.get(_ENABLED + name, check.enabled)

    @standard_request
    def enable(self, monitor: str) -> None:
        """Start a monitor."""
        check = self._find(monitor)
        self._kept[_ENABLED + monitor] = check.enabled = True
        self._next_cycle = 0

    @standard_request
    def disable(self, monitor: str) -> None:
        """Stop a monitor, and withdraw its symptom."""
        check = self._find(monitor)
        self._kept[_ENABLED + monitor] = check.enabled = False
        self._stop(check)

    @standard_request
    def set_delay(self, delay_cycles: int) -> None:
        """Set how long a transition may wait for others to share its report."""
        self._kept["delay_cycles"] = self._delay_cycles = delay_cycles
        self._report_cycle = min(self._report_cycle, self._cycle + delay_cycles)
        self._next_cycle = 0

    @standard_request
    def delete_all(self) -> None:
        """Delete every monitor."""
        self._remove(list(self._checks))

    @standard_request
    def add(self, monitor: str, **fields: Any) -> None:
        """Define a monitor, which starts disabled."""
        if monitor in self._checks:
            raise Rejected(f"{monitor} is defined already", FailureCode.WRONG_STATE)
        self._define(monitor, Definition(**fields), enabled=False)

    @standard_request
    def delete(self, monitor: str) -> None:
        """Delete a monitor that is disabled."""
        if self._find(monitor).enabled:
            raise Rejected(f"{monitor} is enabled; disable it first", FailureCode.WRONG_STATE)
        self._remove([monitor])

    @standard_request
    def modify(self, monitor: str, **fields: Any) -> None:
        """Replace a monitor's repetitions and criteria. It starts again as unchecked."""
        old = self._find(monitor)
        if fields["parameter"] != old.definition.parameter:
            reason = f"{monitor} is of {old.definition.parameter}; delete it and add another"
            raise Rejected(reason, FailureCode.BAD_ARGUMENT)
        fields |= {key: getattr(old.definition, key) for key in _KEPT_BY_MODIFY}
        self._define(monitor, Definition(**fields), old.enabled)

    @standard_request
    def blame(self, monitor: str, unit: str, harmful: bool) -> None:
        """Make a monitor's violation a symptom of a unit, or of none."""
        old = self._find(monitor)
        self._define(monitor, replace(old.definition, unit=unit, harmful=harmful), old.enabled)
        self._stop(old)

    @standard_request
    def report(self, monitors: Sequence[str]) -> None:
        """Send down the definitions of some monitors, or of all."""
        checks = [self._find(name) for name in monitors or self._checks]
        codes = [(check, check.definition.in_codes(self.flight.dictionary)) for check in checks]
        rows = (row | {"monitor": check.name, "enabled": check.enabled} for check, row in codes)
        self._answer("monitors.definitions", rows)

    @standard_request
    def report_violations(self) -> None:
        """List the monitors that are violated now."""
        checks = self._checks.values()
        self._answer(
            "monitors.violations", (c.transition for c in checks if c.status in VIOLATIONS)
        )

    @standard_request
    def report_status(self) -> None:
        """List the monitors, and whether each is enabled."""
        rows = ({"monitor": name, "enabled": check.enabled} for name, check in self._checks.items())
        self._answer("monitors.statuses", rows)

    @standard_request
    def enable_function(self) -> None:
        """Run the monitors that are enabled."""
        self._kept["running"] = self._running = True
        self._next_cycle = 0

    @standard_request
    def disable_function(self) -> None:
        """Stop all monitors, and withdraw their symptoms."""
        self._kept["running"] = self._running = False
        for check in self._checks.values():
            self._stop(check)

    @telemetry
    def running(self) -> bool:
        """Whether the monitoring function is enabled."""
        return self._running

    @telemetry
    def violations(self) -> U16:
        """Monitors that are violated now."""
        return len([check for check in self._checks.values() if check.status in VIOLATIONS])

    @telemetry(each=lambda mission: mission.fdir.monitors)
    def status(self) -> list[Status]:
        """What a monitor of the mission file has found."""
        checks, names = self._checks, self.flight.mission.fdir.monitors
        return [checks[name].status if name in checks else "unchecked" for name in names]

    def step(self) -> None:
        self._cycle = cycle = self._cycle + 1
        if cycle < self._next_cycle:
            return
        soonest = math.inf
        for check in self._checks.values() if self._running else ():
            if check.enabled:
                if cycle >= check.due_cycle:
                    check.due_cycle = cycle + check.definition.interval_cycles
                    if check.sample():
                        self._announce(check)
                if check.due_cycle < soonest:
                    soonest = check.due_cycle
        if cycle >= self._report_cycle or len(self._transitions) >= _MOST_TRANSITIONS:
            self._answer("monitors.transitions", self._transitions)
            self._transitions, self._report_cycle = [], math.inf
        self._next_cycle = min(soonest, self._report_cycle)

    def _on_gap(self, _: Gap) -> None:
        for check in self._checks.values():
            check.break_off()

    def _announce(self, check: Check) -> None:
        self._transitions.append(check.transition)
        self._report_cycle = min(self._report_cycle, self._cycle + self._delay_cycles)
        if event := check.event():
            self.violated(event, monitor=check.name, seen=check.seen())
        if check.status != "invalid":
            self._tell_recovery(check, present=check.status in VIOLATIONS)

    def _tell_recovery(self, check: Check, present: bool) -> None:
        if (rule := check.definition).unit != NONE:
            symptom = Symptom(
                rule.unit, f"monitor {check.name}", check.seen(), present, rule.harmful
            )
            self.flight.bus.publish(SYMPTOM, symptom)

    def _stop(self, check: Check) -> None:
        check.restart()
        self._tell_recovery(check, present=False)

    def _find(self, monitor: str) -> Check:
        if monitor not in self._checks:
            raise Rejected(f"{monitor} is not defined", FailureCode.NOT_FOUND)
        return self._checks[monitor]

    def _fit(self, definition: Definition) -> Definition:
        try:
            return definition.fitted(self.flight.mission, self.flight.dictionary)
        except BadValue as error:
            raise Rejected(str(error), FailureCode.BAD_ARGUMENT) from None

    def _define(self, name: str, definition: Definition, enabled: bool) -> None:
        definition = self._fit(definition)
        self._kept.update({_DEFINITION + name: asdict(definition), _ENABLED + name: enabled})
        self._install(name, definition, enabled)

    def _install(self, name: str, definition: Definition, enabled: bool) -> None:
        self._checks[name] = Check(name, definition, self.flight)
        self._checks[name].enabled = enabled
        self._next_cycle = 0

    def _remove(self, names: Sequence[str]) -> None:
        self._kept.change({_DEFINITION + n: None for n in names}, [_ENABLED + n for n in names])
        for name in names:
            self._stop(self._checks.pop(name))

    def _answer(self, report: str, rows: Iterable[Mapping[str, object]]) -> None:
        for part in in_parts(self.flight.dictionary.reports[report].fields, rows):
            self.flight.answer(report, *part)
