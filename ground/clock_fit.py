"""A straight line through measurements of the on-board clock's error."""

import math
from dataclasses import dataclass, replace

# Before any measurement the drift is taken as 0 ± 100 ppm, against samples good to 20 µs.
_LEAST_SPREAD_S2 = (20e-6 / 100e-6) ** 2
# What a poorly known orbit can do to a light time in low orbit, with a margin.
_LIGHT_TIME_ERROR_S = 0.01
_WANDER = 1e-6


@dataclass
class ClockFit:
    """offset = `offset_s` + `drift` × (t − `centre_s`), by least squares, in constant memory.

    The offset is on-board time less true time. Both, and t, count from the mission's epoch.
    """

    offset_s: float = 0.0
    centre_s: float = 0.0
    samples: int = 0
    first_s: float = math.inf
    last_s: float = -math.inf
    _spread_s2: float = _LEAST_SPREAD_S2
    _moment_s2: float = 0.0
    _span_before_s: float = 0.0

    @property
    def drift(self) -> float:
        return self._moment_s2 / self._spread_s2

    def add(self, t_s: float, offset_s: float) -> None:
        """Take a measurement, by Welford's update."""
        self.samples += 1
        if self.samples == 1:
            self.centre_s, self.offset_s, self.first_s = t_s, offset_s, t_s
        from_centre_s = t_s - self.centre_s
        self.centre_s += from_centre_s / self.samples
        self.offset_s += (offset_s - self.offset_s) / self.samples
        self._spread_s2 += from_centre_s * (t_s - self.centre_s)
        self._moment_s2 += from_centre_s * (offset_s - self.offset_s)
        self.last_s = t_s

    def offset_at(self, t_s: float) -> float:
        return self.offset_s + self.drift * (t_s - self.centre_s)

    def true_s(self, reading_s: float) -> float:
        """When the clock shows a reading."""
        return self.centre_s + (reading_s - self.offset_s - self.centre_s) / (1 + self.drift)

    def explains(self, t_s: float, offset_s: float) -> bool:
        """Whether a measurement is as near the line as the span of the earlier ones demands."""
        span_s = max(self._span_s, 1.0)
        doubt = _LIGHT_TIME_ERROR_S / span_s + _WANDER
        allowed_s = _LIGHT_TIME_ERROR_S + doubt * abs(t_s - self.last_s)
        return abs(offset_s - self.offset_at(t_s)) <= allowed_s

    def stepped(self, by_s: float) -> "ClockFit":
        """The line after a step. The oscillator is the same, so all that is known of it counts."""
        return replace(
            self,
            offset_s=self.offset_s + by_s,
            samples=0,
            first_s=math.inf,
            last_s=-math.inf,
            _span_before_s=self._span_s,
        )

    def doubted(self) -> "ClockFit":
        """A new line, for a clock that has left this one: the drift is only a first guess."""
        return ClockFit(_moment_s2=self.drift * _LEAST_SPREAD_S2)

    @property
    def _span_s(self) -> float:
        return max(self._span_before_s, self.last_s - self.first_s)
