"""The flight computer's two clocks."""

from flatsat_core.link.time_packet import STEP_COUNTS


class Clock:
    """`monotonic_s` is for time-outs. `now_s` is on-board time: it drifts, and it can be set.

    Both stand still during a control cycle.
    """

    __slots__ = ("_earlier_offsets_s", "_offset_s", "_rate", "monotonic_s", "stepped_s", "steps")

    def __init__(self, start_s: float, drift_ppm: float = 0.0) -> None:
        self.monotonic_s = 0.0
        self.steps = 0
        """How often on-board time has been set."""
        self.stepped_s = 0.0
        """The sum of those steps."""
        self._offset_s = start_s
        self._earlier_offsets_s: dict[int, float] = {}
        self._rate = 1.0 + drift_ppm * 1e-6

    @property
    def now_s(self) -> float:
        """Seconds since 2000-01-01T00:00:00 UTC, as the spacecraft believes."""
        return self._offset_s + self._rate * self.monotonic_s

    @now_s.setter
    def now_s(self, time_s: float) -> None:
        self._earlier_offsets_s[self.steps % STEP_COUNTS] = self._offset_s
        self.steps += 1
        self.stepped_s += time_s - self.now_s
        self._offset_s = time_s - self._rate * self.monotonic_s

    def leap(self, by_s: float) -> None:
        """Change on-board time without counting a step: an upset, or the repair of one."""
        self._offset_s += by_s

    def monotonic_at(self, time_s: float) -> float:
        """When on-board time will read this, unless it is set."""
        return (time_s - self._offset_s) / self._rate

    def monotonic_of(self, time_s: float, time_status: int) -> float:
        """When a packet with this time and time reference status was made."""
        offset_s = self._offset_s
        if time_status != self.steps % STEP_COUNTS:
            offset_s = self._earlier_offsets_s.get(time_status, offset_s)
        return (time_s - offset_s) / self._rate
