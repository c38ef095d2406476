"""How old an answer may be, and what is done about a board that cannot keep up.

Ages are in simulated time, since that is what the flight software goes by.
"""

import math
from collections.abc import Callable

from hil.boards.board import Listener, Timing

# An answer may be as old as the longer of these two.
OLDEST_CYCLES = 3
OLDEST_S = 0.1
# Of the wall's: with old answers and no fresh one for this long, the board counts as absent.
TOO_SLOW_AFTER_S = 1.0
_WARN_AT = 20
_TOLERANCE_S = 1e-6


class Freshness:
    def __init__(
        self,
        board: str,
        rate_hz: int,
        timing: Timing,
        listener: Listener,
        wall: Callable[[], float],
    ) -> None:
        self.late = self.too_old = self.withheld = 0
        self.problem = ""
        self._board, self._listener, self._wall = board, listener, wall
        self._oldest_s = max(OLDEST_CYCLES / rate_hz, OLDEST_S)
        oldest_wall_s = self._oldest_s / (timing.speed or 1.0)
        self._longest_unread_s = math.inf if timing.lockstep else max(oldest_wall_s, 1.0)
        self._advice = (
            f"answers must come within {1e3 * oldest_wall_s:.4g} ms; "
            "lower the speed or the rates, raise the baud rate, or use lockstep"
        )
        self._identity = ""
        self._starved_wall_s = math.inf
        """Since when data has been dropped, with nothing fresh."""
        self._warned = False

    def begin(self, identity: str) -> None:
        self._identity, self.problem, self._starved_wall_s = identity, "", math.inf

    def is_backlog(self, unanswered_s: float) -> bool:
        """Whether what is sent behind a request of this age would only be answered too late."""
        return unanswered_s > self._oldest_s * 2 / 3 + _TOLERANCE_S

    def needs_proof(self, since_sync_s: float) -> bool:
        """Whether it is time for a `SYNC` by which to date a real unit's reports."""
        return since_sync_s > self._oldest_s / 3 - _TOLERANCE_S

    def withhold(self, requests: int) -> None:
        if requests:
            self.withheld += requests
            self._starved_wall_s = min(self._starved_wall_s, self._wall())

    def note_late_report(self, device: str) -> None:
        self.late += 1
        if self.late == 1:
            text = (
                f"a report of {device} missed its cycle. The flight software takes a late reading "
                "for a new one, so it may miss limits; lower the speed, or add --lockstep"
            )
            self._listener.warned(self._board, text)

    def takes_report(self, since_proof_s: float, arrived_wall_s: float) -> bool:
        """Of a real unit, whose world goes on while the bench's stands still, as when compiling."""
        if self._wall() - arrived_wall_s > self._longest_unread_s:
            return False
        return self.takes_answer(since_proof_s - self._oldest_s / 3)

    def takes_answer(self, age_s: float) -> bool:
        if age_s <= self._oldest_s + _TOLERANCE_S:
            self._starved_wall_s = math.inf
            if self.problem:
                self.problem = ""
                self._listener.came(self._board, self._identity)
            return True
        self.too_old += 1
        self._starved_wall_s = min(self._starved_wall_s, self._wall())
        return False

    def judge(self, done_age_s: float) -> None:
        """By each `DONE`, since a late one tells a slow board from one that has gone."""
        if self.problem or not self.is_backlog(done_age_s):
            return
        if self._wall() - self._starved_wall_s >= TOO_SLOW_AFTER_S:
            self.problem, self._warned = f"it is too slow: {self._advice}", True
            self._listener.went(self._board, self.problem)
        elif not self._warned and self.too_old + self.withheld >= _WARN_AT:
            self._warned = True
            text = f"it has fallen behind, and data is being dropped: {self._advice}"
            self._listener.warned(self._board, text)
