"""From the counts that are sent to the engineering value that they stand for, and back."""

import math
from bisect import bisect_left
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

from flatsat_core.errors import InputError

_SAMPLES = 1024


@dataclass(frozen=True)
class Calibration:
    """value = coefficients[0] + coefficients[1] × counts + coefficients[2] × counts² + …

    It must only rise, or only fall, from `lowest` to `highest` counts. `invalid`, a count outside
    these, stands for NaN.
    """

    coefficients: tuple[float, ...]
    lowest: int
    highest: int
    invalid: int | None = None

    @classmethod
    def for_readings(cls, coefficients: tuple[float, ...], lowest: int, highest: int) -> Self:
        """One that gives up the count farthest from zero, to say that there is no reading."""
        if lowest < 0:
            return cls(coefficients, lowest + 1, highest, invalid=lowest)
        return cls(coefficients, lowest, highest - 1, invalid=highest)

    def __post_init__(self) -> None:
        span = self.highest - self.lowest
        counts = sorted({self.lowest + span * n // _SAMPLES for n in range(_SAMPLES + 1)})
        steps = [after - before for before, after in pairwise(map(self.value, counts))]
        if not (all(0 < s < math.inf for s in steps) or all(0 < -s < math.inf for s in steps)):
            raise InputError(
                f"a calibration must only rise or only fall from {self.lowest} to "
                f"{self.highest} counts; {self.coefficients} does not"
            )

    @property
    def span(self) -> tuple[float, float]:
        """The least and the greatest value that can be sent."""
        ends = self.value(self.lowest), self.value(self.highest)
        return min(ends), max(ends)

    def value(self, counts: int) -> float:
        if counts == self.invalid:
            return math.nan
        total = 0.0
        for coefficient in reversed(self.coefficients):
            total = total * counts + coefficient
        return total

    def counts(self, value: float) -> int:
        """The counts whose value is nearest. NaN gives `invalid`, or else the lowest."""
        lowest, highest = self.lowest, self.highest
        if value != value:
            return lowest if self.invalid is None else self.invalid
        if len(self.coefficients) == 2:
            offset, step = self.coefficients
            exact = (value - offset) / step
            # For each reading of each report, where min and max would take most of the time.
            return lowest if exact < lowest else highest if exact > highest else round(exact)
        sign = 1.0 if self.value(highest) > self.value(lowest) else -1.0
        beyond = lowest + bisect_left(
            range(lowest, highest), sign * value, key=lambda counts: sign * self.value(counts)
        )
        return min(beyond, max(lowest, beyond - 1), key=lambda c: abs(self.value(c) - value))
