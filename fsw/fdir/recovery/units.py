"""All units' ladders, joined to the switches, the drivers and the stored state."""

import math
from collections.abc import Callable
from contextlib import suppress

from flatsat_core.mission.schema.fdir.recovery import onboard_units
from flatsat_core.storage.medium import MediumError
from fsw import topics
from fsw.app import FlightContext
from fsw.fdir.messages import DECISION, SAFE, STATE, Action, Decision, Health, SafeRequest, Symptom
from fsw.fdir.recovery.ladder import Ladder, Move
from fsw.fdir.recovery.policy import policies
from fsw.fdir.recovery.spares import Spares

HOLDER = "fdir"
BY_SEVERITY: tuple[Health, ...] = ("healthy", "suspect", "degraded", "failed")


class Units:
    """A unit's health is the worse of its ladder's and of what another app has declared."""

    def __init__(self, flight: FlightContext, changed: Callable[[str], None]) -> None:
        mission = flight.mission
        self._bus, self._clock, self._changed = flight.bus, flight.clock, changed
        self._enabled = flight.bus.table(STATE)["enabled"]
        self._kept = kept = flight.ledger("fdir_units")
        self.ladders = {unit: Ladder(policy) for unit, policy in policies(mission).items()}
        self.spares = Spares(mission.fdir.recovery.spares, kept.get("spares", {}))
        self.disabled: set[str] = set()
        self.isolated: set[str] = set()
        self._held: set[str] = set()
        self._other_holds: set[tuple[str, str]] = set()
        self._declared: dict[str, Health] = {}
        self._deciding: Decision | None = None
        # A thermostat's switching is no reason to wait.
        kinds = onboard_units(mission)
        self._wanted_on = {n: on for n, on in mission.switches.items() if kinds[n] != "heater"}
        self._busy: dict[str, Ladder] = {}
        for unit, ladder in self.ladders.items():
            if saved := kept.get(f"unit.{unit}"):
                ladder.resume(saved, self._clock.monotonic_s)
                self._busy[unit], self._declared[unit] = ladder, saved["declared"]
                if saved["disabled"]:
                    self.disabled.add(unit)
        flight.bus.subscribe(topics.SWITCH, self._follow_switch)
        flight.bus.subscribe(topics.HOLD, self._follow_hold)

    def start(self) -> None:
        for unit in self.ladders:
            self._apply(unit)
        for prime in self.spares.standing_in:
            self._mirror_switch(prime)

    def health(self, unit: str) -> Health:
        own, declared = self.ladders[unit].health, self._declared.get(unit, "healthy")
        return max(own, declared, key=BY_SEVERITY.index)

    def unusable(self) -> list[str]:
        """Those that have failed or wait in reserve. A suspect one may yet come back."""
        return [u for u in self.ladders if self.health(u) == "failed" or self.spares.in_reserve(u)]

    def hear(self, symptom: Symptom) -> None:
        """Symptoms are followed even while FDIR is off, since a check tells each only once."""
        ladder = self.ladders[symptom.unit]
        if symptom.present or symptom.check in ladder.symptoms:
            ladder.hear(symptom, self._clock.monotonic_s)
            self._busy[symptom.unit] = ladder
            self._advance(symptom.unit)

    def next_work_s(self) -> float:
        """A unit that has been given up, or that is left alone, can wait for the next waking."""
        waiting = (each for unit, each in self._busy.items() if unit not in self.disabled)
        recovering = any(ladder.stage not in ("given_up", "in_use") for ladder in waiting)
        return -math.inf if recovering and self._enabled.item(0) else math.inf

    def step(self) -> None:
        for unit in list(self._busy):
            self._advance(unit)

    def take_note(self, decision: Decision) -> None:
        """Keep the health that another app gives a unit."""
        if decision.health and decision.unit in self.ladders and decision is not self._deciding:
            self._declared[decision.unit] = decision.health
            self._save(decision.unit)
            self._changed(decision.unit)

    def set_enabled(self, unit: str, enabled: bool) -> None:
        (self.disabled.discard if enabled else self.disabled.add)(unit)
        self._save(unit)

    def mark_failed(self, unit: str) -> None:
        ladder = self.ladders[unit]
        ladder.mark_failed()
        action: Action = "switch_off" if ladder.held_off else "degrade"
        self._carry_out(unit, Move(action, "marked as failed by command"), given_up=True)

    def restore(self, unit: str) -> None:
        self._declared.pop(unit, None)
        self.ladders[unit].restore(self._clock.monotonic_s)
        self._busy[unit] = self.ladders[unit]
        self._carry_out(unit, Move("restore", "restored by command"), given_up=False)

    def _advance(self, unit: str) -> None:
        ladder = self.ladders[unit]
        armed = bool(self._enabled.item(0)) and unit not in self.disabled
        before = ladder.stage
        on = self._wanted_on.get(unit, True) and all(held != unit for held, _ in self._other_holds)
        if move := ladder.advance(self._clock.monotonic_s, armed, on):
            self._carry_out(unit, move, given_up=ladder.stage == "given_up" != before)
        else:
            self._apply(unit)
        if ladder.idle:
            self._busy.pop(unit, None)

    def _carry_out(self, unit: str, move: Move, given_up: bool) -> None:
        steps, (action, seen) = self.ladders[unit].policy.steps, move
        prime = spare = None
        if action == "restore":
            if spare := self.spares.standing_in.pop(unit, None):
                seen += f"; {spare} goes back into reserve"
        elif given_up and "spare" in steps and (called := self.spares.call(unit, self._is_well)):
            prime, spare = called
            action, seen = "spare", f"{seen}; {spare} takes over"
        self._save(unit)
        self._deciding = Decision(unit, seen, action, self.health(unit))
        self._bus.publish(DECISION, self._deciding)
        for moved in filter(None, (unit, spare)):
            self._apply(moved)
        if prime:
            self._mirror_switch(prime)
        elif given_up and "safe_mode" in steps:
            self._bus.publish(SAFE, SafeRequest(unit, seen))
        self._changed(unit)
        if action == "restore":
            self._fill_vacancies()

    def _fill_vacancies(self) -> None:
        """A spare that is free again may be wanted by a unit that found none."""
        for unit, ladder in self.ladders.items():
            wants = ladder.stage == "given_up" and "spare" in ladder.policy.steps
            if wants and self.spares.free_for(unit, self._is_well):
                self._carry_out(unit, Move("spare", "it is still out of use"), given_up=True)

    def _is_well(self, unit: str) -> bool:
        return self.health(unit) != "failed"

    def _apply(self, unit: str) -> None:
        ladder = self.ladders[unit]
        out = ladder.isolated or (ladder.policy.isolable and self.spares.in_reserve(unit))
        if out != (unit in self.isolated):
            self.isolated ^= {unit}
            self._bus.publish(topics.ISOLATION, topics.Isolation(unit, out))
        off = ladder.held_off or self.spares.kept_off(unit)
        if off != (unit in self._held):
            self._held ^= {unit}
            self._bus.publish(topics.HOLD, topics.SwitchHold(unit, HOLDER, off))

    def _follow_switch(self, request: topics.SwitchRequest) -> None:
        if request.switch in self._wanted_on:
            self._wanted_on[request.switch] = request.on
            if request.switch in self.spares.standing_in:
                self._mirror_switch(request.switch)

    def _follow_hold(self, hold: topics.SwitchHold) -> None:
        if hold.by != HOLDER:
            holds = self._other_holds
            (holds.add if hold.off else holds.discard)((hold.switch, hold.by))

    def _mirror_switch(self, prime: str) -> None:
        """Modes and the ground go on switching the prime, and its spare follows."""
        request = topics.SwitchRequest(self.spares.standing_in[prime], self._wanted_on[prime])
        self._bus.publish(topics.SWITCH, request)

    def _save(self, unit: str) -> None:
        saved = self.ladders[unit].saved()
        saved |= {
            "declared": self._declared.get(unit, "healthy"),
            "disabled": unit in self.disabled,
        }
        # A full or failing medium must not stop a recovery.
        with suppress(MediumError):
            self._kept.update({f"unit.{unit}": saved, "spares": self.spares.standing_in})
