"""Asks for safe mode when wheels or thrusters cannot hold, or have lost, the mode's attitude."""

import math

import numpy as np

from flatsat_core.mission.schema.devices import Wheel
from fsw import topics
from fsw.app import FlightContext
from fsw.fdir.messages import SAFE, SafeRequest
from fsw.gnc.allocation import span
from fsw.piloting.topics import TURNING

# The longest slew is half a turn, and is allowed to average this share of the mode's rate limit.
_SLEW_SHARE = 0.5
# A rate that falls by this share within the time allowed is being brought under control.
_FALLING = 0.9
_LONGEST_SLEW_S = 6 * 3600.0


class ControlLoss:
    def __init__(self, flight: FlightContext) -> None:
        mission, table = flight.mission, flight.bus.table
        self._bus, self._clock = flight.bus, flight.clock
        self._limits, self._safe_mode = mission.fdir.actuators, mission.fdir.safe_mode
        wheels = mission.devices_of(Wheel)
        self._wheels = list(wheels)
        self._axes = np.array([wheel.axis for wheel in wheels.values()]).reshape(-1, 3)
        self._out: list[str] = []
        self._short = self._watching = self._on_wheels = False
        guidance = table(topics.GUIDANCE)
        self._pointing, self._error_rad = guidance["valid"], guidance["error_rad"][0]
        self._has_rate = table(topics.LOCAL)["has_rate"]
        self._omega_rad_s = table(topics.ATTITUDE)["omega_body_rad_s"][0]
        self._goal, self._last_goal = table(topics.GOAL), b""
        turning = table(TURNING)
        self._goals, self._asked_rad_s = turning["goals"], turning["asked_rad_s"]
        self._half_turn_s, self._last_goals = turning["half_turn_s"], 0
        self._most_rad_s = self._slew_s = 0.0
        self.stop()
        flight.bus.subscribe(topics.MODE, self._on_mode)
        flight.bus.subscribe(topics.ISOLATION, self._on_isolation)

    def stop(self) -> None:
        """Count every time anew."""
        self._spanned_s = self._calm_s = self._pointed_s = self._clock.monotonic_s
        self._fast_rad_s = math.inf

    def judge(self, now_s: float) -> None:
        if not self._watching:
            return
        limits = self._limits
        if not (self._short and self._on_wheels):
            self._spanned_s = now_s
        rate_rad_s = math.hypot(*self._omega_rad_s.tolist()) if self._has_rate.item(0) else 0.0
        if rate_rad_s <= self._most_rad_s + self._asked_rad_s.item(0):
            self._calm_s, self._fast_rad_s = now_s, math.inf
        elif rate_rad_s < _FALLING * self._fast_rad_s:
            self._calm_s, self._fast_rad_s = now_s, rate_rad_s
        error_deg = math.degrees(math.hypot(*self._error_rad.tolist()))
        if error_deg <= limits.lost_pointing_deg or not self._pointing.item(0):
            self._pointed_s = now_s
        elif (goal := self._goal.tobytes()) != self._last_goal:
            self._pointed_s, self._last_goal = now_s, goal
        elif (goals := self._goals.item(0)) != self._last_goals:
            self._pointed_s, self._last_goals = now_s, goals
        # A stack may be far too heavy to turn at the mode's limit.
        slew_s = max(self._slew_s, min(self._half_turn_s.item(0), _LONGEST_SLEW_S))

        if now_s - self._spanned_s >= limits.lost_axes_for_s:
            self._ask(self._out[-1], "the wheels that are left do not span the axes to control")
        elif (fast_s := now_s - self._calm_s) >= limits.lost_rate_for_s:
            rate_deg_s = math.degrees(rate_rad_s)
            self._ask("", f"turning at {rate_deg_s:.2g} deg/s, and not slowing, for {fast_s:.0f} s")
        elif (off_s := now_s - self._pointed_s) >= limits.lost_pointing_for_s + slew_s:
            self._ask(
                "", f"pointing is off by {error_deg:.0f} deg, and has been lost for {off_s:.0f} s"
            )

    def _ask(self, unit: str, seen: str) -> None:
        self.stop()
        self._bus.publish(SAFE, SafeRequest(unit, seen))

    def _on_mode(self, change: topics.ModeChange) -> None:
        mode = change.mode
        self._on_wheels = mode.control == "wheels"
        self._watching = mode.control in ("wheels", "thrusters") and change.name != self._safe_mode
        self._most_rad_s = math.radians(self._limits.lost_rate_deg_s or 2 * mode.max_rate_deg_s)
        self._slew_s = 180 / (_SLEW_SHARE * mode.max_rate_deg_s)
        self.stop()

    def _on_isolation(self, isolation: topics.Isolation) -> None:
        if isolation.unit in self._wheels:
            self._out = [name for name in self._out if name != isolation.unit]
            self._out += [isolation.unit] * isolation.out
            left = self._axes[[name not in self._out for name in self._wheels]]
            self._short = span(left) < span(self._axes)
