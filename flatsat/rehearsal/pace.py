"""The pace of a rehearsal, which the instructor can pause, change and leave behind for a while."""

import math
from collections import deque
from collections.abc import Callable
from typing import Literal

from flatsat_core.loop import VirtualTimeLoop
from flatsat_core.pacing import TOLERATED_LATE_S, Pace, wall_clock_s
from flatsat_core.waiting import Events, Select

# Of the wall's: the achieved speed is the mean over about this long.
_WINDOW_S = 2.0
_SHORTEST_WINDOW_S = 0.05
# A flight that falls behind by less than this share of the time is holding its speed.
_HELD = 0.03


class Throttle:
    """Says when loop time may move. It holds the flight at its start until `release`."""

    def __init__(
        self, pace: Pace, paused: bool = False, wall: Callable[[], float] = wall_clock_s
    ) -> None:
        self._pace, self._paused, self._wall = pace, paused, wall
        self._released = False
        self._skip_to_s: float | None = None
        self._marks: deque[tuple[float, float, float]] = deque()
        """Wall time, loop time, and how far the flight has fallen behind in all."""

    @property
    def speed(self) -> float:
        return self._pace.speed

    @property
    def state(self) -> Literal["running", "paused", "skipping"]:
        if self._skip_to_s is not None:
            return "skipping"
        return "paused" if self._paused else "running"

    @property
    def skip_to_s(self) -> float | None:
        return self._skip_to_s

    def release(self, now_s: float) -> None:
        self._released = True
        self._restart(now_s)

    def set_paused(self, paused: bool, now_s: float) -> None:
        """Either way, it ends a skip."""
        self._paused, self._skip_to_s = paused, None
        self._restart(now_s)

    def set_speed(self, speed: float, now_s: float) -> None:
        self._pace = Pace(speed, self._wall, TOLERATED_LATE_S)
        self._restart(now_s)

    def skip(self, to_s: float, now_s: float) -> None:
        """Afterwards the flight runs, or is paused, as it was before."""
        self._skip_to_s = to_s
        self._restart(now_s)

    def wait_s(self, now_s: float, t_s: float) -> float:
        """How long until loop time may move on to `t_s`."""
        if self._skip_to_s is not None:
            if t_s <= self._skip_to_s:
                return 0.0
            self.set_paused(self._paused, now_s)
        return self._pace.wait_s(t_s) if self._released and not self._paused else math.inf

    def reach(self, t_s: float) -> None:
        if self._skip_to_s is None:
            self._pace.reach(t_s)

    def achieved_speed(self, now_s: float) -> float:
        """Call it a few times a second."""
        if self.state == "paused":
            return 0.0
        marks, wall_s = self._marks, self._wall()
        marks.append((wall_s, now_s, self._pace.slipped_s + self._pace.late_s))
        while len(marks) > 2 and marks[1][0] <= wall_s - _WINDOW_S:
            marks.popleft()
        spent_s, flown_s, lost_s = (b - a for a, b in zip(marks[0], marks[-1], strict=True))
        held = self._skip_to_s is None and lost_s <= _HELD * max(spent_s, _WINDOW_S / 2)
        return self.speed if held or spent_s < _SHORTEST_WINDOW_S else flown_s / spent_s

    def _restart(self, now_s: float) -> None:
        self._pace.start(now_s)
        self._marks = deque([(self._wall(), now_s, 0.0)])


class ThrottledLoop(VirtualTimeLoop):
    """Whatever the throttle does, the flight sees the times that it would in virtual time."""

    def __init__(self, throttle: Throttle) -> None:
        self._throttle = throttle
        super().__init__()

    def skip_to(self, t_s: float) -> bool:
        skipped = self._throttle.wait_s(self._now_s, t_s) <= 0 and super().skip_to(t_s)
        if skipped:
            self._throttle.reach(t_s)
        return skipped

    def free_until_s(self) -> float:
        """Only a skip may coast."""
        return min(self._throttle.skip_to_s or self._now_s, super().free_until_s())

    def _select(self, select: Select, timeout: float | None) -> Events:
        if not timeout:
            return super()._select(select, timeout)
        due_s, throttle = self._scheduled[0].when(), self._throttle
        wait_s = throttle.wait_s(self._now_s, due_s)
        events = select(None if wait_s == math.inf else max(0.0, wait_s))
        if throttle.wait_s(self._now_s, due_s) <= 0:
            self._now_s = max(self._now_s, due_s)
            throttle.reach(due_s)
        return events
