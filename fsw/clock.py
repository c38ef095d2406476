"""The flight computer's two clocks."""


class Clock:
    """`monotonic_s` is for time-outs. `now_s` is on-board time: it drifts, and it can be set.

    Both stand still during a control cycle.
    """

    __slots__ = ("_offset_s", "_rate", "monotonic_s", "steps")

    def __init__(self, start_s: float, drift_ppm: float = 0.0) -> None:
        self.monotonic_s = 0.0
        self.steps = 0
        """How often on-board time has been set."""
        self._offset_s = start_s
        self._rate = 1.0 + drift_ppm * 1e-6

    @property
    def now_s(self) -> float:
        """Seconds since 2000-01-01T00:00:00 UTC, as the spacecraft believes."""
        return self._offset_s + self._rate * self.monotonic_s

    @now_s.setter
    def now_s(self, time_s: float) -> None:
        self.steps += 1
        self._offset_s = time_s - self._rate * self.monotonic_s
