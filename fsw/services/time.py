"""Service 9: time reports, and the commands that step the clock."""

import math
from typing import Annotated

from flatsat_core.link.time_code import LATEST_S
from flatsat_core.link.time_packet import TimeReport, pack_time_report
from fsw.app import (
    U8,
    U32,
    App,
    Arg,
    Event,
    FailureCode,
    FlightContext,
    OnboardTime,
    Rejected,
    Severity,
    command,
    telemetry,
)
from fsw.declarations import standard_request
from fsw.services.link import Link, Stream
from fsw.services.schedule import Schedule

# A year short of the time code's end, so that no flight runs a set clock off it.
LATEST_SETTING_S = LATEST_S - 366 * 86_400

# For this long after a silence or a step, a frame a second is sampled as well, so that the ground
# knows the clock before it sends its first command.
_EAGER_FOR_S = 8.0
_EAGER_PERIOD_S = 1.0
_SILENCE_S = 30.0

ShiftSchedule = Annotated[bool, Arg(description="Keep time-tagged commands at their true times")]


class Time(App):
    """Reports the on-board time at which every 2^n-th frame of virtual channel 0 is radiated."""

    rate_hz = 0
    stepped = Event(Severity.LOW, "On-board time was stepped by {by_s:+.6f} s")

    def __init__(self, flight: FlightContext) -> None:
        super().__init__(flight)
        self._clock, self._kept = flight.clock, flight.ledger("time")
        self._clock.steps = max(self._clock.steps, self._kept.get("steps", 0))
        self._exponent: int = self._kept.get("exponent", flight.mission.clock.report_exponent)
        self._reports = 0
        self._frame_s = self._report_s = self._eager_until_s = -math.inf

    def start(self) -> None:
        self._link = self.flight.app(Link)
        self._link.on_time_frame(self._frame_radiated)

    @standard_request
    def set_report_rate(self, exponent: int) -> None:
        """Set how often a time report is made."""
        self._kept["exponent"] = self._exponent = exponent

    @command(hazardous=True)
    def set(self, to: OnboardTime, shift_schedule: ShiftSchedule = True) -> None:
        """Set on-board time."""
        self.adjust(to - self._clock.now_s, shift_schedule)

    @command(hazardous=True)
    def adjust(
        self, by_s: Annotated[float, Arg(unit="s")], shift_schedule: ShiftSchedule = True
    ) -> None:
        """Step on-board time forwards or backwards."""
        if not 0 <= self._clock.now_s + by_s <= LATEST_SETTING_S:
            raise Rejected(
                "on-board time can be set only from 2000 to 2135", FailureCode.BAD_ARGUMENT
            )
        # What can fail comes before the step.
        self._kept["steps"] = self._clock.steps + 1
        if shift_schedule:
            self.flight.app(Schedule).follow_clock(by_s)
        self._clock.now_s += by_s
        self._eager_until_s = self._clock.monotonic_s + _EAGER_FOR_S
        self.stepped(by_s=by_s)

    @telemetry
    def report_exponent(self) -> U8:
        """A time report is made for every 2^n frames."""
        return self._exponent

    @telemetry
    def steps(self) -> U32:
        """How often on-board time has been stepped."""
        return self._clock.steps

    def _frame_radiated(self, frame_count: int, time_s: float) -> None:
        now_s = self._clock.monotonic_s
        if now_s - self._frame_s > _SILENCE_S:
            self._eager_until_s = now_s + _EAGER_FOR_S
        self._frame_s, exponent = now_s, self._exponent
        if frame_count % (1 << exponent):
            if not self._report_s + _EAGER_PERIOD_S <= now_s < self._eager_until_s:
                return
            # With this rate, any receiver takes it to be of the frame before its own.
            exponent = 0
        report = TimeReport(self._reports, exponent, time_s, self._clock.steps, frame_count)
        self._reports, self._report_s = self._reports + 1, now_s
        self._link.transmit(pack_time_report(report), Stream.LIVE)
