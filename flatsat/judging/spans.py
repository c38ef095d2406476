"""Finds the stretches of time over which something holds, a block of samples at a time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flatsat.results import Span
from flatsat_core.kernel import Floats

MAX_SPANS = 20_000  # later ones are counted, not kept


class SpanLog:
    """Spans of equal state. A state is an index into `labels`, or -1 for none."""

    def __init__(self, labels: Sequence[str] = ("",)) -> None:
        self.dropped = 0
        self._labels = labels
        self._closed: list[Span] = []
        self._state = -1
        self._since_s = self._latest_s = 0.0

    def add(self, t_s: Floats, states: NDArray[Any]) -> None:
        for row in np.flatnonzero(np.diff(states, prepend=self._state)):
            if self._state >= 0 and len(self._closed) == MAX_SPANS:
                self.dropped += 1
            elif self._state >= 0:
                self._closed.append(self._span(float(t_s[row])))
            self._state, self._since_s = int(states[row]), float(t_s[row])
        self._latest_s = float(t_s[-1])

    def add_flags(self, t_s: Floats, holds: NDArray[np.bool_]) -> None:
        self.add(t_s, holds.astype(int) - 1)

    def spans(self) -> list[Span]:
        return self._closed + ([self._span(self._latest_s)] if self._state >= 0 else [])

    def _span(self, end_s: float) -> Span:
        return Span(self._since_s, end_s, self._labels[self._state])


class Stopwatch:
    """For how long something has held without a break."""

    def __init__(self) -> None:
        self._since_s = -np.inf
        self._held = False

    def held_s(self, t_s: Floats, holds: NDArray[np.bool_]) -> Floats:
        """At each sample; -1 where it does not hold."""
        begins = holds & ~np.concatenate(([self._held], holds[:-1]))
        since_s = np.maximum.accumulate(np.where(begins, t_s, self._since_s))
        self._since_s, self._held = since_s[-1], bool(holds[-1])
        return np.where(holds, t_s - since_s, -1.0)
