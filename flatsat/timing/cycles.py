"""Times every control cycle against the wall clock."""

import time
from collections.abc import Callable

from flatsat.timing.histogram import Histogram
from flatsat_core.loop import Cycle
from flatsat_core.pacing import Pace

_STRETCHES = 600


class CycleMeter:
    """The first cycle loads the last of the compiled code, so the `pace` starts after it."""

    def __init__(
        self,
        pace: Pace | None,
        rate_hz: int,
        duration_s: float,
        wall: Callable[[], float] = time.perf_counter,
    ) -> None:
        self.t_s = 0.0
        self.jitter, self.busy = Histogram(), Histogram()
        self.overruns = 0
        self.on_warm: Callable[[], None] = lambda: None
        self.after_cycle: Callable[[], None] = lambda: None
        self._pace, self._wall = pace, wall
        self._period_s = 1 / rate_hz
        self._stretch_s = max(duration_s / _STRETCHES, self._period_s)
        self._worst: dict[int, tuple[float, float]] = {}
        self._slipped_s = 0.0

    def around(self, cycle: Cycle) -> Cycle:
        pace, wall = self._pace, self._wall

        def timed(t_s: float) -> None:
            self.t_s = t_s
            late_s = -pace.wait_s(t_s) if pace else 0.0
            began_s = wall()
            cycle(t_s)
            busy_s = wall() - began_s
            if t_s:
                self._note(t_s, late_s, busy_s)
                self.after_cycle()
            else:
                self.on_warm()
                if pace:
                    pace.start(t_s)

        return timed

    def lateness(self) -> list[tuple[float, float, float]]:
        return [(index * self._stretch_s, *worst) for index, worst in self._worst.items()]

    def _note(self, t_s: float, late_s: float, busy_s: float) -> None:
        if pace := self._pace:
            # A slip has moved the schedule, but this cycle was late by it all the same.
            late_s += pace.slipped_s - self._slipped_s
            self._slipped_s = pace.slipped_s
            self.jitter.add(late_s)
            self.overruns += late_s + busy_s > self._period_s / pace.speed
        self.busy.add(busy_s)
        index = round(t_s / self._stretch_s)
        worst_late_s, worst_busy_s = self._worst.get(index, (0.0, 0.0))
        self._worst[index] = (max(worst_late_s, late_s), max(worst_busy_s, busy_s))
