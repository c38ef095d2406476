"""Which stretches of the flight the ground holds housekeeping for, from the packets that it got."""

from bisect import bisect_right
from collections.abc import Sequence

from flatsat.results import Span

MAX_STRETCHES = 20_000  # beyond this, a packet that starts a new stretch is not counted


class Coverage:
    """Each packet covers the time until the next one is due."""

    def __init__(self, period_s: float) -> None:
        self._period_s = period_s
        self._starts: list[float] = []
        self._ends: list[float] = []

    def add(self, t_s: float) -> None:
        starts, ends = self._starts, self._ends
        # Time stamps wander with the on-board clock, so packets join across a small gap.
        slack_s = 0.1 * self._period_s
        index = bisect_right(starts, t_s) - 1
        if index >= 0 and t_s <= ends[index] + slack_s:
            ends[index] = max(ends[index], t_s + self._period_s)
        elif len(starts) < MAX_STRETCHES:
            index += 1
            starts.insert(index, t_s)
            ends.insert(index, t_s + self._period_s)
        else:
            return
        if index + 1 < len(starts) and starts[index + 1] <= ends[index] + slack_s:
            del starts[index + 1]
            ends[index] = max(ends[index], ends.pop(index + 1))

    def fraction_of(self, spans: Sequence[Span]) -> float:
        """How much of these spans is covered, from 0 to 1."""
        covered_s = sum(
            max(0.0, min(span.end_s, end_s) - max(span.start_s, start_s))
            for span in spans
            for start_s, end_s in zip(self._starts, self._ends, strict=True)
        )
        total_s = sum(span.end_s - span.start_s for span in spans)
        return covered_s / total_s if total_s else 0.0
