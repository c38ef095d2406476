"""The app that acts on symptoms, keeps health, and reports every decision."""

import math
from typing import Annotated

from flatsat_core.mission.schema.fdir.recovery import onboard_units
from fsw import topics
from fsw.app import (
    U16,
    U32,
    App,
    Arg,
    Event,
    FlightContext,
    OnboardTime,
    OneOf,
    Rejected,
    Severity,
    command,
    telemetry,
)
from fsw.cruise import GAP, Gap
from fsw.fdir.messages import (
    DECISION,
    STATE,
    SYMPTOM,
    Action,
    Decision,
    Health,
    SafeRequest,
    Symptom,
)
from fsw.fdir.recovery.log import DecisionLog, Entry
from fsw.fdir.recovery.safing import Safing
from fsw.fdir.recovery.units import BY_SEVERITY, Units

Unit = Annotated[str, OneOf(onboard_units)]

# After a gap the checks rest, as when disabled, until their witnesses have settled.
_REST_S = 15.0
_NOBODY = "vehicle"
_PAST = "Decision {number} at {time}, on {unit}: {seen}; action: {action}"


class Fdir(App):
    """Climbs each unit's ladder for as long as it has symptoms."""

    rate_hz = 1
    decided = Event(
        Severity.MEDIUM,
        "Decision {number}, on {unit}: {seen}; action: {action}",
        number=U32,
        action=Action,
    )
    recalled = Event(
        Severity.MEDIUM, f"Before the reset: {_PAST}", number=U32, time=OnboardTime, action=Action
    )
    logged = Event(Severity.INFO, _PAST, number=U32, time=OnboardTime, action=Action)
    unit_isolated = Event(Severity.LOW, "{unit} is out of use", unit=Unit)
    unit_returned = Event(Severity.INFO, "{unit} is in use", unit=Unit)
    unit_failed = Event(Severity.HIGH, "{unit} has failed", unit=Unit)
    unit_report = Event(Severity.INFO, "{unit} is {health}: {detail}", health=Health)

    def __init__(self, flight: FlightContext) -> None:
        super().__init__(flight)
        self._kept = flight.ledger("fdir")
        self._enabled = flight.bus.table(STATE)["enabled"]
        self._enabled[0] = self._kept.get("enabled", flight.mission.fdir.enabled)
        self._log = DecisionLog(flight, self._report)
        self._units = Units(flight, self._take_stock)
        self._safing = Safing(flight, self._units.unusable)
        self._health = {unit: self._units.health(unit) for unit in self._units.ladders}
        self._vehicle = self._vehicle_health()
        flight.bus.subscribe(SYMPTOM, self._hear)
        flight.bus.subscribe(DECISION, self._log.add)
        flight.bus.subscribe(DECISION, self._units.take_note)
        flight.bus.subscribe(GAP, self._on_gap)
        self._rest_until_s: float | None = None

    def start(self) -> None:
        self._safing.start()
        self._units.start()
        self.flight.bus.subscribe(topics.ISOLATION, self._announce)
        for entry in self._log.untold:
            self.recalled(**_past(entry))

    @command
    def enable(self) -> None:
        """Let FDIR act, also on the symptoms that stand now."""
        self._set_enabled(True)
        self._safing.review()

    @command(hazardous=True)
    def disable(self) -> None:
        """Stop all of FDIR from acting. Units that are out of use stay so."""
        self._set_enabled(False)

    @command
    def enable_unit(self, unit: Unit) -> None:
        """Act on a unit's symptoms again."""
        self._units.set_enabled(unit, True)

    @command
    def disable_unit(self, unit: Unit) -> None:
        """Leave a unit as it is, whatever its symptoms."""
        self._units.set_enabled(unit, False)

    @command(hazardous=True)
    def mark_failed(self, unit: Unit) -> None:
        """Take a unit out of use and switch it off, until it is restored."""
        policy = self._units.ladders[unit].policy
        if not (policy.isolable or policy.expendable):
            raise Rejected(f"{unit} is not a unit that recovery can take out of use")
        self._units.mark_failed(unit)

    @command
    def restore(self, unit: Unit) -> None:
        """Put a unit back in use, healthy and with a clean record."""
        self._units.restore(unit)

    @command
    def go_safe(self) -> None:
        """Enter safe mode as after a fault: from any mode, but not in the middle of a tumble."""
        if not self.enabled() or not self.flight.mission.fdir.safe_mode:
            raise Rejected("it needs FDIR enabled, and a mode named in fdir.safe_mode")
        self._safing.request(SafeRequest("", "fdir.go_safe was commanded"))

    @command
    def report_health(self) -> None:
        """Report the vehicle, and each unit that is not simply healthy and in use."""
        state = "enabled" if self.enabled() else "disabled"
        self.unit_report(unit=_NOBODY, health=self._vehicle, detail=f"FDIR is {state}")
        units = self._units
        for unit, ladder in units.ladders.items():
            facts = {
                "in reserve": units.spares.in_reserve(unit),
                "out of use": ladder.isolated,
                "held off": ladder.held_off,
                "marked by command": ladder.marked,
                f"replaced by {units.spares.standing_in.get(unit)}": unit
                in units.spares.standing_in,
                "FDIR disabled": unit in units.disabled,
                f"recoveries: {ladder.cures}": ladder.cures > 0,
            }
            details = [fact for fact, holds in facts.items() if holds]
            details += [symptom.seen for symptom in ladder.symptoms.values()]
            if details or self._health[unit] != "healthy":
                detail = "; ".join(details) or "see the log"
                self.unit_report(unit=unit, health=self._health[unit], detail=detail)

    @command
    def dump_log(self, latest: Annotated[U16, Arg(low=1)] = 256) -> None:
        """Report the latest decisions again, oldest first."""
        for entry in self._log.latest(latest):
            self.logged(**_past(entry))

    @telemetry
    def enabled(self) -> bool:
        """Whether FDIR acts."""
        return bool(self._enabled.item(0)) or self._rest_until_s is not None

    @telemetry
    def vehicle(self) -> Health:
        """The vehicle's health: failed once even safe mode lacks what it needs."""
        return self._vehicle

    @telemetry(each=onboard_units)
    def health(self) -> list[Health]:
        """A unit's health."""
        return list(self._health.values())

    @telemetry
    def decisions(self) -> U32:
        """Entries ever made in the log, which keeps the latest."""
        return self._log.count

    @telemetry
    def folded(self) -> U32:
        """Decisions since boot that came too fast to have an entry of their own."""
        return self._log.folded

    def next_work_s(self) -> float:
        return self._units.next_work_s() if self._rest_until_s is None else -math.inf

    def step(self) -> None:
        if self._rest_until_s is not None and self.flight.clock.monotonic_s >= self._rest_until_s:
            self._enabled[0], self._rest_until_s = True, None
        self._units.step()
        self._safing.step()
        self._log.step()

    def _set_enabled(self, enabled: bool) -> None:
        self._kept["enabled"] = enabled
        self._enabled[0], self._rest_until_s = enabled, None

    def _on_gap(self, gap: Gap) -> None:
        if self.enabled():
            self._enabled[0], self._rest_until_s = False, gap.until_s + _REST_S

    def _hear(self, symptom: Symptom) -> None:
        if symptom.unit in self._health:
            self._units.hear(symptom)
        elif symptom.present and self.enabled():
            self.flight.bus.publish(DECISION, Decision(symptom.unit, symptom.seen, "note"))

    def _report(self, entry: Entry) -> None:
        unit = entry.unit or _NOBODY
        self.decided(number=entry.number, unit=unit, seen=entry.seen, action=entry.action)

    def _announce(self, isolation: topics.Isolation) -> None:
        (self.unit_isolated if isolation.out else self.unit_returned)(unit=isolation.unit)

    def _take_stock(self, unit: str) -> None:
        before, self._health[unit] = self._health[unit], self._units.health(unit)
        if self._health[unit] == "failed" != before:
            self.unit_failed(unit=unit)
            self._safing.review(unit)
        self._vehicle = self._vehicle_health()

    def _vehicle_health(self) -> Health:
        worst = max(self._health.values(), key=BY_SEVERITY.index)
        if worst != "failed":
            return worst
        safe_mode = self.flight.mission.fdir.safe_mode
        return "failed" if safe_mode and self._safing.lack(safe_mode) else "degraded"


def _past(entry: Entry) -> dict[str, object]:
    number, time_s, unit, seen, action = entry
    unit = unit or _NOBODY
    return {"number": number, "time": time_s, "unit": unit, "seen": seen, "action": action}
