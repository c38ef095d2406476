"""The mode manager, which walks the mission file's table of transitions.

A commanded transition is taken if the table has it and its guards hold. An automatic one is taken
once its guards have held, at every look, for its `for_s`; the first in the file wins. Entering a
mode sets its switches, tells the other apps, and then runs its entry actions. FDIR may refuse
or divert a transition, and force one that the table lacks.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Protocol

from flatsat_core.mission.schema.conditions import Comparison
from flatsat_core.mission.schema.modes import Transition
from fsw import topics
from fsw.app import App, Event, FlightContext, OneOf, Rejected, Severity, command, telemetry

ModeName = Annotated[str, OneOf(lambda mission: mission.modes)]
Cause = Literal["command", "automatic", "fdir"]


class Warden(Protocol):
    def objection(self, mode: str) -> str | None:
        """Why a mode may not be commanded, if it may not."""

    def divert(self, mode: str) -> str | None:
        """Where an automatic transition to a mode leads instead: there, elsewhere or nowhere."""


@dataclass
class _Way:
    transition: Transition
    guards: list[tuple[Comparison, Callable[[], Any]]]
    open_since_s: float | None = None

    def obstacle(self) -> Comparison | None:
        """The first guard that does not hold."""
        for guard, read in self.guards:
            if not guard.holds(read()):
                return guard
        return None


class Modes(App):
    """Keeps the vehicle in one mode of the mission's table."""

    rate_hz = 1
    changed = Event(
        Severity.INFO,
        "Mode {previous} to {mode} ({cause})",
        previous=ModeName,
        mode=ModeName,
        cause=Cause,
    )
    action_failed = Event(Severity.MEDIUM, "Entry action {action} was refused: {reason}")

    def __init__(self, flight: FlightContext) -> None:
        super().__init__(flight)
        self._mode = flight.mission.boot_mode
        self._entered_s = 0.0
        self._booted = False
        self._ways: list[_Way] = []
        self.warden: Warden | None = None

    @command
    def set(self, mode: ModeName) -> None:
        """Change mode, if the table allows it from the present one."""
        if mode == self._mode:
            return
        commanded = [way for way in self._ways if way.transition.trigger == "command"]
        obstacles = [way.obstacle() for way in commanded if way.transition.to == mode]
        if not obstacles:
            allowed = ", ".join(way.transition.to for way in commanded) or "none"
            raise Rejected(f"no commanded way from {self._mode} to {mode}; allowed: {allowed}")
        if None not in obstacles:
            raise Rejected(f"{mode} needs {obstacles[0]}")
        if self.warden and (objection := self.warden.objection(mode)):
            raise Rejected(objection)
        self._change(mode, "command")

    def force(self, mode: str) -> None:
        """Enter a mode, whatever the table says."""
        self._boot()
        if mode != self._mode:
            self._change(mode, "fdir")

    def resume(self, mode: str) -> None:
        """Before the first step: carry on in a mode that another computer had entered."""
        self._booted = True
        self._assume(mode)
        self.flight.bus.publish(
            topics.MODE, topics.ModeChange(mode, self.flight.mission.modes[mode])
        )

    @telemetry
    def current(self) -> ModeName:
        """The mode."""
        return self._mode

    @telemetry(unit="s")
    def time_in_mode_s(self) -> float:
        """Time since the mode was entered."""
        return self.flight.clock.monotonic_s - self._entered_s

    def next_work_s(self) -> float:
        """An automatic transition whose guards hold must be watched until it is taken."""
        now_s = self.flight.clock.monotonic_s
        due = (
            way.open_since_s is not None and now_s - way.open_since_s <= way.transition.for_s
            for way in self._ways
        )
        return -math.inf if any(due) else math.inf

    def step(self) -> None:
        self._boot()
        now_s = self.flight.clock.monotonic_s
        for way in self._ways:
            if way.transition.trigger != "automatic":
                continue
            if way.obstacle():
                way.open_since_s = None
                continue
            if way.open_since_s is None:
                way.open_since_s = now_s
            if now_s - way.open_since_s >= way.transition.for_s:
                wanted = way.transition.to
                if mode := self.warden.divert(wanted) if self.warden else wanted:
                    self._change(mode, "automatic" if mode == wanted else "fdir")
                    return

    def _boot(self) -> None:
        # Not in start(): an entry action may need an app that starts after this one.
        if not self._booted:
            self._booted = True
            self._enter(self._mode)

    def _change(self, mode: str, cause: Cause) -> None:
        self.changed(previous=self._mode, mode=mode, cause=cause)
        self._enter(mode)

    def _assume(self, name: str) -> None:
        flight = self.flight
        self._mode = name
        self._entered_s = flight.clock.monotonic_s
        self._ways = [
            _Way(transition, [(guard, flight.reader(guard.name)) for guard in transition.when])
            for transition in flight.mission.transitions
            if name in transition.origins and transition.to != name
        ]

    def _enter(self, name: str) -> None:
        flight = self.flight
        mode = flight.mission.modes[name]
        self._assume(name)
        for switches, on in ((mode.switch_off, False), (mode.switch_on, True)):
            for switch in switches:
                flight.bus.publish(topics.SWITCH, topics.SwitchRequest(switch, on))
        flight.bus.publish(topics.MODE, topics.ModeChange(name, mode))
        for action in mode.on_entry:
            try:
                flight.execute(action.command, **action.arguments)
            except Rejected as refusal:
                self.action_failed(action=action.command, reason=str(refusal))
