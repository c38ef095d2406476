"""The one clock, held back to the wall's.

Loop time still moves only from timer to timer, so flight code sees the times that it would in
virtual time. Each move waits until the wall clock allows it, and sockets are served meanwhile.
Every deadline is counted from one origin, so lateness is made up and never adds up.
"""

import asyncio
import math
import sys
import time
from collections.abc import Callable

from flatsat_core.errors import InputError
from flatsat_core.loop import VirtualTimeLoop
from flatsat_core.waiting import Events, Select

SLOWEST, FASTEST = 0.001, 1e6
# Of the wall's: a flight that is further behind than this has not held its speed.
TOLERATED_LATE_S = 0.25


def wall_clock_s() -> float:
    """A steady clock that also runs while the machine is suspended."""
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    if sys.platform == "darwin":
        return time.clock_gettime(time.CLOCK_MONOTONIC)
    return time.perf_counter()


class Pace:
    """Ties loop time to wall time from `start` on. Lateness is in seconds of the wall's.

    Lateness beyond `catch_up_s` is not made up: the schedule slips, and goes on from there.
    """

    def __init__(
        self, speed: float, wall: Callable[[], float] = wall_clock_s, catch_up_s: float = math.inf
    ) -> None:
        if not SLOWEST <= speed <= FASTEST:
            raise InputError(f"speed: must be from {SLOWEST} to {FASTEST:,.0f}, not {speed:g}")
        self.speed = speed
        self.started = False
        self.late_s = self.worst_late_s = 0.0
        self.slips, self.slipped_s = 0, 0.0
        self.watchers: list[Callable[[float, float], None]] = []
        """Each is given the loop time and the lateness of every move of the clock."""
        self._wall, self._catch_up_s = wall, catch_up_s
        self._origin_s = self._reached_s = self._wall_origin_s = 0.0

    def start(self, t_s: float) -> None:
        """Take this instant as loop time `t_s`. Called again, it forgives a pause."""
        self.started = True
        self._origin_s = self._reached_s = t_s
        self._wall_origin_s = self._wall()
        self.late_s = self.slipped_s = 0.0

    def wait_s(self, t_s: float) -> float:
        """How long until a loop time is due; negative once it is overdue."""
        return (t_s - self._origin_s) / self.speed - (self._wall() - self._wall_origin_s)

    def reach(self, t_s: float) -> None:
        self._reached_s, self.late_s = t_s, -self.wait_s(t_s)
        self.worst_late_s = max(self.worst_late_s, self.late_s)
        for watch in self.watchers:
            watch(t_s, self.late_s)
        if self.late_s > self._catch_up_s:
            self.slips += 1
            self.slipped_s += self.late_s
            self._wall_origin_s += self.late_s
            self.late_s = 0.0

    @property
    def achieved(self) -> float:
        """The mean speed from the start to the last move."""
        flown_s = self._reached_s - self._origin_s
        wall_s = flown_s / self.speed + self.slipped_s + self.late_s
        return flown_s / wall_s if flown_s else self.speed


class PacedLoop(VirtualTimeLoop):
    """Runs in virtual time until its `pace` is started, so that compiling is not lateness."""

    def __init__(self, pace: Pace) -> None:
        self.pace = pace
        super().__init__()

    def skip_to(self, t_s: float) -> bool:
        return not self.pace.started and super().skip_to(t_s)

    def free_until_s(self) -> float:
        return self._now_s

    def _select(self, select: Select, timeout: float | None) -> Events:
        if not (timeout and self.pace.started):
            return super()._select(select, timeout)
        due_s = self._scheduled[0].when()
        events = select(max(0.0, self.pace.wait_s(due_s)))
        # With events too, or else a flood of datagrams would stop the clock.
        if self.pace.wait_s(due_s) <= 0:
            self._now_s = due_s
            self.pace.reach(due_s)
        return events


def wall_until_s(t_s: float) -> float:
    """How long until a time of the running loop is due; infinite unless that is being paced."""
    try:
        loop = asyncio.get_running_loop()
    except RuntimeError:
        return math.inf
    return loop.pace.wait_s(t_s) if isinstance(loop, PacedLoop) and loop.pace.started else math.inf
