"""The command-loss timer, and the steps that follow when it runs out."""

import math
from contextlib import suppress
from typing import Annotated

from flatsat_core.mission.schema.devices import Radio
from flatsat_core.mission.schema.fdir.links import LONGEST_TIMEOUT_S, SHORTEST_TIMEOUT_S, LossStep
from flatsat_core.storage.medium import MediumError
from fsw import topics
from fsw.app import U32, App, Arg, FlightContext, Rejected, command, telemetry
from fsw.cruise import GAP, Gap
from fsw.fdir.links.beacon import Beacon
from fsw.fdir.messages import DECISION, SAFE, STATE, Action, Decision, SafeRequest
from fsw.services.commands import Commands

# The count is stored this often within a time-out.
_CHECKPOINTS = 32
_GAP_WITH_PASSES_S = 6 * 3600.0


class CommandLoss(App):
    """Counts the time since the last command from the ground, over resets too.

    What the schedule, a sequence or an app runs on board does not count as a command.
    """

    rate_hz = 1

    def __init__(self, flight: FlightContext) -> None:
        super().__init__(flight)
        self._limits = flight.mission.fdir.links.command_loss
        (self._radio,) = flight.mission.devices_of(Radio)
        self._enabled = flight.bus.table(STATE)["enabled"]
        self._locked = flight.bus.table(topics.RADIO)["locked"]
        self._ledger = ledger = flight.ledger("command_loss")
        self._timeout_s: float = ledger.get("timeout_s", self._limits.timeout_of(flight.mission))
        self._steps: int = ledger.get("steps", 0)
        # On-board time can be set, and can jump, so it is believed only up to the next checkpoint.
        since_s = flight.clock.now_s - ledger.get("stored_at_s", math.inf)
        silent_s = ledger.get("silent_s", 0.0) + min(max(since_s, 0.0), self._checkpoint_s())
        self._heard_s: float = flight.clock.monotonic_s - silent_s
        self._next_s: float = self._timeout_s + ledger.get("deferred_s", 0.0)
        """The length of silence at which the next step is taken."""
        self._due_s, self._radio_on_s = -math.inf, math.inf
        self._count = 0
        flight.bus.subscribe(GAP, self._on_gap)

    def start(self) -> None:
        self._commands, self._beacon = self.flight.app(Commands), self.flight.app(Beacon)

    @command
    def set_timeout(
        self, timeout_s: Annotated[float, Arg(unit="s", low=0.0, high=LONGEST_TIMEOUT_S)]
    ) -> None:
        """Set the time-out, also for after a reset; 0 stops the timer."""
        if 0 < timeout_s < SHORTEST_TIMEOUT_S:
            raise Rejected(f"timeout_s must be 0, or at least {SHORTEST_TIMEOUT_S:g}")
        self._timeout_s = self._ledger["timeout_s"] = timeout_s
        self._next_s = self.silent_s() + timeout_s
        self._due_s = -math.inf

    @telemetry(unit="s")
    def silent_s(self) -> float:
        """Time since the last command from the ground."""
        return self.flight.clock.monotonic_s - self._heard_s

    @telemetry(unit="s")
    def timeout_s(self) -> float:
        """The silence after which the first step is taken; 0 without a timer."""
        return self._timeout_s

    @telemetry
    def steps(self) -> U32:
        """Steps taken since the last command from the ground."""
        return self._steps

    def next_work_s(self) -> float:
        return -math.inf if self._steps or self._radio_on_s < math.inf else math.inf

    def step(self) -> None:
        now_s = self.flight.clock.monotonic_s
        if self._commands.from_ground != self._count:
            self._count = self._commands.from_ground
            self._hear(now_s)
        if now_s < self._due_s:
            return
        if now_s >= self._radio_on_s:
            self._radio_on_s = math.inf
            self._hold_radio(False)
        self._due_s = min(self._radio_on_s, now_s + (self._checkpoint_s() or math.inf))
        if not self._timeout_s:
            return
        if not self._enabled.item(0):
            # So that enabling FDIR never sets off a step at once.
            self._next_s = max(self._next_s, self.silent_s() + self._timeout_s)
        elif self.silent_s() >= self._next_s:
            self._escalate()
        else:
            self._store()
        self._due_s = min(self._due_s, self._radio_on_s, self._heard_s + self._next_s)

    def _on_gap(self, gap: Gap) -> None:
        """The routine passes that were left out are taken as made, so a gap is no silence."""
        had_passes = gap.length_s >= _GAP_WITH_PASSES_S
        self._heard_s = gap.until_s if had_passes else self._heard_s + gap.length_s

    def _hear(self, now_s: float) -> None:
        if self._steps and self._enabled.item(0):
            self._decide("", f"A command came after {self.silent_s():.0f} s", "restore")
        self._heard_s, self._next_s, self._steps = now_s, self._timeout_s, 0
        if self._ledger.get("silent_s"):
            self._store()
        # If the radio does not own to the lock by which this came, only the beacon answers.
        if self._beacon.cause == self.name and self._locked.item(0):
            self._beacon.keep("")

    def _escalate(self) -> None:
        limits = self._limits
        step = limits.steps[self._steps % len(limits.steps)]
        self._steps += 1
        self._next_s = self.silent_s() + (limits.step_s or self._timeout_s / 2)
        self._store()  # first, so that a reset leads on to the next step
        seen = f"No command for {self.silent_s():.0f} s; the limit is {self._timeout_s:g} s"
        self._take(step, seen)

    def _take(self, step: LossStep, seen: str) -> None:
        flight = self.flight
        if step == "power_cycle":
            self._decide(self._radio, seen, "power_cycle")
            self._radio_on_s = flight.clock.monotonic_s + self._limits.radio_off_s
            self._hold_radio(True)
        elif step == "beacon":
            self._decide(self._radio, f"Beacon on: {seen}", "command")
            self._beacon.keep(self._beacon.cause or self.name)
        elif step == "reset":
            self._decide("", seen, "reset")
            flight.request_reset("fault")
        else:
            flight.bus.publish(SAFE, SafeRequest("", seen))

    def _checkpoint_s(self) -> float:
        return self._timeout_s / _CHECKPOINTS

    def _store(self) -> None:
        with suppress(MediumError):  # a full or failing medium must not stop a recovery
            self._ledger.update(
                silent_s=self.silent_s(),
                stored_at_s=self.flight.clock.now_s,
                steps=self._steps,
                deferred_s=self._next_s - self._timeout_s,
            )

    def _hold_radio(self, off: bool) -> None:
        self.flight.bus.publish(topics.HOLD, topics.SwitchHold(self._radio, self.name, off))

    def _decide(self, unit: str, seen: str, action: Action) -> None:
        self.flight.bus.publish(DECISION, Decision(unit, seen, action))
