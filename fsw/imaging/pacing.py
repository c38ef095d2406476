"""When a flight with plans takes its next frame: as seldom as its step and the estimate allow."""

import math

from fsw.imaging.jobs import Outcome

_TOLERANCE_S = 1e-6
_RETRIES, _RETRY_S = 4, 1.0
# A search that goes on failing is not hurried for longer than this many frames.
_MOST_HURRIED = 40


class Pacing:
    """A frame is due a period after the last. It comes sooner while a pose is on trial, while the
    target's rate is too little known to bridge a period, and when a frame has missed the target.
    """

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self._taken_s, self._wait_s = -math.inf, math.inf
        self._rank = self._retries = self._hurried = 0

    def due(self, now_s: float, period_s: float) -> bool:
        if period_s == math.inf:
            return False
        return now_s + _TOLERANCE_S >= self._taken_s + min(period_s, self._wait_s)

    def overdue(self, now_s: float, period_s: float, by_s: float) -> bool:
        return period_s == math.inf or now_s > self._taken_s + period_s + by_s

    def took(self, t_s: float) -> None:
        self._taken_s, self._wait_s = t_s, math.inf

    def learn(self, outcome: Outcome) -> None:
        seen = outcome.sighting
        rank = 0 if seen is None else 1 + ("bearing", "position", "pose").index(seen.kind)
        self._wait_s = outcome.patience_s if self._hurried < _MOST_HURRIED else math.inf
        self._hurried = 0 if rank == 3 else self._hurried + (outcome.patience_s < math.inf)
        if rank < self._rank and self._retries < _RETRIES:
            self._retries += 1
            self._wait_s = min(self._wait_s, _RETRY_S)
        else:
            if self._rank < rank < 3:
                # Now that the target is found, a closer look may give more.
                self._wait_s = min(self._wait_s, _RETRY_S)
            self._rank, self._retries = rank, 0
