"""A guess at what antenna time is worth: more where needs have little else to choose from."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from ground.scheduling.problem import (
    BITS_PER_MB,
    Contacts,
    Craft,
    LongestGap,
    Need,
    NeedKey,
    Problem,
)
from ground.scheduling.windows import Window

_BINS = 2880  # over the plan's span
_LEAST_PRICE = 0.01


class Prices:
    def __init__(self, problem: Problem, windows: Mapping[NeedKey, Sequence[Window]]) -> None:
        """Each need's windows are cut to its span."""
        self._bin_s = max(1.0, problem.span_s / _BINS)
        self.pressure: dict[NeedKey, float] = {}
        """The part of its windows that each need takes."""
        steps: dict[tuple[str, int], list[float]] = defaultdict(lambda: [0.0] * (_BINS + 2))
        for key, own in windows.items():
            demand_s = _demand_s(problem, problem.spacecraft[key[0]], problem.need(key))
            self.pressure[key] = demand_s / max(sum(window.length_s for window in own), 1)
            for window in own:
                steps[window.dish][self._bin(window.start_s)] += self.pressure[key]
                steps[window.dish][self._bin(window.end_s) + 1] -= self.pressure[key]
        self._sums: dict[tuple[str, int], list[float]] = {
            dish: [0.0, *np.cumsum(np.cumsum(step) + _LEAST_PRICE).tolist()]
            for dish, step in steps.items()
        }

    def mean(self, dish: tuple[str, int], from_s: int, to_s: int) -> float:
        first, last, sums = self._bin(from_s), self._bin(to_s) + 1, self._sums[dish]
        return (sums[last] - sums[first]) / (last - first)

    def _bin(self, t_s: int) -> int:
        return min(max(int(t_s / self._bin_s), 0), _BINS)


def _demand_s(problem: Problem, craft: Craft, need: Need) -> float:
    """Roughly the antenna time that a need takes."""
    if isinstance(need, Contacts):
        return need.count * (need.length_s + craft.shortest_s)
    if isinstance(need, LongestGap):
        return 3 * craft.shortest_s * problem.span_s / need.gap_s
    return craft.shortest_s + need.volume_mb * BITS_PER_MB / max(*craft.rates_bit_s.values(), 1.0)
