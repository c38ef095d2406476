"""Load shedding: levels that are shed in order as the battery runs down, and restored in reverse.

A level that is shed holds its switches off, whatever modes, thermostats or commands ask. The level
is kept over a reset, so that a reboot cannot give the loads back to an empty battery.
"""

import math
from contextlib import suppress
from typing import Annotated

from flatsat_core.mission.schema.fdir.power import ShedLevel, shed_levels
from flatsat_core.storage.medium import MediumError
from fsw.app import U8, App, Arg, FlightContext, Rejected, command, telemetry
from fsw.fdir.electrical.checks import PowerChecks
from fsw.fdir.electrical.meters import Meters
from fsw.fdir.electrical.persistence import Spell
from fsw.fdir.messages import DECISION, SAFE, STATE, Decision, SafeRequest
from fsw.topics import HOLD, MODE, ModeChange, SwitchHold

_NEVER = -math.inf, -math.inf
# A level that is shed again this soon after its return waits twice as long for the next.
_RELAPSE_S = 600.0
_MOST_DOUBLINGS = 6
Share = Annotated[float, Arg(low=0.0, high=1.0)]


class Shedding(App):
    """Switches loads off, level by level, while the battery is low."""

    rate_hz = 1

    def __init__(self, flight: FlightContext) -> None:
        super().__init__(flight)
        self._levels, self._meters = shed_levels(flight.mission), Meters(flight)
        self._enabled = flight.bus.table(STATE)["enabled"]
        self._charges = [level.charge or _NEVER for level in self._levels]
        self._voltages = [level.battery_v or _NEVER for level in self._levels]
        self._shedding, self._restoring = [Spell() for _ in self._levels], Spell()
        self._level, self._forced, self._held = 0, False, set[str]()
        self._restored_s, self._relapses = [-math.inf] * len(self._levels), [0] * len(self._levels)
        self._calm, self._calm_charge, self._calm_v = True, 0.0, 0.0
        self._mode, self._safe_asked = flight.mission.boot_mode, False
        self._kept = flight.ledger(self.name) if self._levels else None
        flight.bus.subscribe(MODE, self._note_mode)

    def start(self) -> None:
        if self._kept is not None:
            self._level = min(self._kept.get("level", 0), len(self._levels))
            self._forced = self._kept.get("forced", False)
            for i in range(len(self._levels)):
                self._charges[i] = tuple(self._kept.get(f"charge.{i + 1}", self._charges[i]))
        self._find_calm()
        self._hold()

    @command(hazardous=True)
    def force(self, level: U8) -> None:
        """Shed this many levels, or with 0 none, whatever the battery's state, until `resume`."""
        if level > len(self._levels):
            raise Rejected(f"the mission has {len(self._levels)} levels")
        self._forced = True
        self._change(level)

    @command
    def resume(self) -> None:
        """Let the battery's state decide again, from the present level."""
        self._forced = False
        self._change(self._level)

    @command
    def set_charge(self, level: U8, shed_below: Share, restore_above: Share) -> None:
        """Set the charges at which a level is shed and restored."""
        if self._kept is None or not 1 <= level <= len(self._levels):
            raise Rejected(f"the mission has {len(self._levels)} levels, counted from 1")
        if restore_above <= shed_below:
            raise Rejected("restore_above must be above shed_below")
        self._kept[f"charge.{level}"] = [shed_below, restore_above]
        self._charges[level - 1] = shed_below, restore_above
        self._find_calm()

    @telemetry(limits=(None, 0))
    def level(self) -> U8:
        """How many levels are shed."""
        return self._level

    @telemetry
    def forced(self) -> bool:
        """Whether the level was set by command."""
        return self._forced

    def calm_charges(self) -> tuple[float, float]:
        """Between these it neither sheds nor restores. Voltages count as a resting battery's."""
        if self._forced or not self._enabled.item(0):
            return 0.0, 1.0
        battery = self.flight.mission.power.battery
        span_v = battery.full_v - battery.empty_v
        limits = [
            [max(charge, (v - battery.empty_v) / span_v) for charge, v in zip(*pair, strict=True)]
            for pair in zip(self._charges, self._voltages, strict=True)
        ]
        least = max((low for low, _ in limits[self._level :]), default=0.0)
        return least, limits[self._level - 1][1] if self._level else 1.0

    def step(self) -> None:
        volts, _, charge, _, _ = self._meters.scalars.tolist()
        calm = not self._level and charge >= self._calm_charge and volts >= self._calm_v
        if calm and self._calm:
            return
        self._calm = calm
        if self._forced or not (self._enabled.item(0) and self._meters.sound.item(0)):
            for spell in (*self._shedding, self._restoring):
                spell.end()
            return
        now_s, seen = self.flight.clock.monotonic_s, f"charge {charge:.3f}, {volts:.2f} V"
        if not self.flight.app(PowerChecks).voltage_trusted:
            battery = self.flight.mission.power.battery
            volts = battery.empty_v + charge * (battery.full_v - battery.empty_v)
        wanted = self._level
        for i in range(self._level, len(self._levels)):
            low = charge < self._charges[i][0] or volts < self._voltages[i][0]
            if self._shedding[i].lasted(low, now_s, self._levels[i].shed_after_s):
                wanted = i + 1
        if wanted > self._level:
            for i in range(self._level, wanted):
                soon = now_s - self._restored_s[i] < _RELAPSE_S
                self._relapses[i] = min(self._relapses[i] + 1, _MOST_DOUBLINGS) if soon else 0
            self._decide(wanted, seen)
        elif i := self._level:
            high = charge >= self._charges[i - 1][1] and volts >= self._voltages[i - 1][1]
            for_s = self._levels[i - 1].restore_after_s * (1 << self._relapses[i - 1])
            if self._restoring.lasted(high, now_s, for_s):
                self._restored_s[i - 1] = now_s
                self._decide(i - 1, seen)
        if not self._safe_asked and self._needs_safe_mode():
            self._safe_asked = True
            self.flight.bus.publish(SAFE, SafeRequest("", f"{seen}: level {self._level} is shed"))

    def _decide(self, level: int, seen: str) -> None:
        if level > self._level:
            decision = Decision("", f"{seen}: level {level} is shed", "shed")
        else:
            decision = Decision("", f"{seen}: level {self._level} is restored", "restore")
        self.flight.bus.publish(DECISION, decision)
        self._change(level)

    def _change(self, level: int) -> None:
        self._level, self._safe_asked = level, False
        for spell in (*self._shedding[:level], self._restoring):
            spell.end()
        self._hold()
        if self._kept is not None:
            with suppress(MediumError):  # the battery matters more than the record
                self._kept.update(level=level, forced=self._forced)

    def _hold(self) -> None:
        wanted = {name for level in self._shed() for name in level.switches}
        for name in sorted(wanted ^ self._held):
            self.flight.bus.publish(HOLD, SwitchHold(name, self.name, name in wanted))
        self._held = wanted

    def _shed(self) -> tuple[ShedLevel, ...]:
        return self._levels[: self._level]

    def _find_calm(self) -> None:
        """Above these, there is nothing to time."""
        self._calm_charge = max((low for low, _ in self._charges), default=-math.inf)
        self._calm_v = max((low for low, _ in self._voltages), default=-math.inf)

    def _needs_safe_mode(self) -> bool:
        """In any other mode, so that safe mode cannot be left before the level is restored."""
        elsewhere = self._mode != self.flight.mission.fdir.safe_mode
        return elsewhere and any(level.safe_mode for level in self._shed())

    def _note_mode(self, change: ModeChange) -> None:
        self._mode, self._safe_asked = change.name, False
