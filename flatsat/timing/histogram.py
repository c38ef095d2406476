"""Percentiles of durations, in memory that does not grow with their number."""

import math

from flatsat.results import Percentiles

_SHORTEST_S = 1e-6
_BINS_PER_E = 100  # so a bin is 1% wide, and a day's range takes 2,500 of them


class Histogram:
    def __init__(self) -> None:
        self.count = 0
        self.longest_s = 0.0
        self._bins: dict[int, int] = {}

    def add(self, span_s: float) -> None:
        index = int(math.log(span_s / _SHORTEST_S) * _BINS_PER_E) if span_s > _SHORTEST_S else 0
        self._bins[index] = self._bins.get(index, 0) + 1
        self.count += 1
        if span_s > self.longest_s:
            self.longest_s = span_s

    def at(self, per_mille: int) -> float:
        """The top of the bin that holds that rank: never too low, and at most 1% too high."""
        left = -(-self.count * per_mille // 1000)
        for index in sorted(self._bins):
            left -= self._bins[index]
            if left <= 0:
                return min(_SHORTEST_S * math.exp((index + 1) / _BINS_PER_E), self.longest_s)
        return self.longest_s

    def percentiles(self) -> Percentiles | None:
        if not self.count:
            return None
        spans_s = (*map(self.at, (500, 900, 990, 999)), self.longest_s)
        return Percentiles(self.count, *(round(span_s * 1e3, 4) for span_s in spans_s))
