"""The first of the two steps that a hazardous command takes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated

from flatsat_core.link.pus_requests import NOT_ARMED
from fsw.annotations import NO_HAZARD, Hazard, HazardOrNone
from fsw.app import (
    U8,
    U16,
    U32,
    App,
    Arg,
    Event,
    FailureCode,
    FlightContext,
    Parameter,
    Rejected,
    Severity,
    command,
    telemetry,
)

Uses = Annotated[U16, Arg(low=1, high=1024, description="How many requests it lets through")]


@dataclass
class _Arming:
    uses: int
    until_s: float


class Arming(App):
    """Lets a hazardous command through once for each use that it was armed for. Nothing is kept."""

    rate_hz = 1
    timeout_s = Parameter(60.0, unit="s", low=1, high=3600, description="How long an arming lasts")
    armed = Event(Severity.INFO, "{command} is armed for {uses} use(s)", command=Hazard, uses=U16)
    expired = Event(Severity.LOW, "The arming of {command} ran out", command=Hazard)

    def __init__(self, flight: FlightContext) -> None:
        super().__init__(flight)
        self._armings: dict[str, _Arming] = {}
        self._refusals = 0

    @command
    def arm(self, command: Hazard, uses: Uses = 1) -> None:
        """Let a hazardous command be sent, time-tagged or loaded, until the time-out."""
        self._armings.pop(command, None)
        self._armings[command] = _Arming(uses, self.flight.clock.monotonic_s + self.timeout_s)
        self.armed(command=command, uses=uses)

    @command
    def disarm(self) -> None:
        """End every arming."""
        self._armings.clear()

    @telemetry
    def count(self) -> U8:
        """Commands that are armed."""
        return len(self._armings)

    @telemetry
    def latest(self) -> HazardOrNone:
        """Of those, the one that was armed last."""
        return next(reversed(self._armings), NO_HAZARD)

    @telemetry(unit="s")
    def remaining_s(self) -> float:
        """Until no command is armed."""
        now_s = self.flight.clock.monotonic_s
        return max([now_s, *(arming.until_s for arming in self._armings.values())]) - now_s

    @telemetry
    def refusals(self) -> U32:
        """Requests refused for want of arming."""
        return self._refusals

    def spend(self, hazards: Mapping[str, int]) -> None:
        """Use up armings: all of these, or none if it raises `Rejected`."""
        self.step()
        for name, uses in hazards.items():
            if name not in self._armings or self._armings[name].uses < uses:
                self._refusals += 1
                times = f" for {uses} uses" if uses > 1 else ""
                raise Rejected(
                    f"{name} {NOT_ARMED}{times}; send arming.arm first", FailureCode.NOT_ARMED
                )
        for name, uses in hazards.items():
            self._armings[name].uses -= uses
            if not self._armings[name].uses:
                del self._armings[name]

    def step(self) -> None:
        for name, arming in list(self._armings.items()):
            if self.flight.clock.monotonic_s >= arming.until_s:
                del self._armings[name]
                self.expired(command=name)
