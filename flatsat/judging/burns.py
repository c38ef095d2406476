"""How far the velocity that each burn truly gave is from what the pilot was asked for."""

import math
from collections import deque
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from flatsat.judging.proximity import Signals
from flatsat_core.kernel import Floats, Record
from fsw.bus import Bus
from fsw.piloting.topics import BURN, BurnNews

if TYPE_CHECKING:
    from flatsat.judging.signals import Block

_KEPT = 10_000  # more than a block has cycles for
_COUNT, _ERROR = 1, 2


class BurnLog:
    """`x` is the vehicle's true state, as it changes."""

    def __init__(self, x: Record) -> None:
        self._x, self._from_m_s = x, x["pushed_m_s"].copy()
        self._ends: deque[tuple[float, float, float]] = deque([(-math.inf, 0, math.nan)], _KEPT)
        self._bus: Bus | None = None

    def follow_bus(self, bus: Bus) -> None:
        """That of the computer in charge, in place of any other."""
        if bus is not self._bus:
            self._bus = bus
            bus.subscribe(BURN, partial(self._hear, bus))

    def latest(self, t_s: Floats) -> Floats:
        """For each time, the end of the last burn before it, its number and its error."""
        ends = np.array(self._ends)
        return ends[np.searchsorted(ends[1:, 0], t_s, "right")]

    def _hear(self, bus: Bus, news: BurnNews) -> None:
        if bus is not self._bus:
            return
        t_s, pushed_m_s = float(self._x["t_s"]), self._x["pushed_m_s"]
        if not news.over:
            self._from_m_s = pushed_m_s.copy()
        elif t_s > self._ends[-1][0]:  # a computer that is in charge anew is heard twice
            error_m_s = math.dist(pushed_m_s - self._from_m_s, news.wanted_m_s)
            self._ends.append((t_s, self._ends[-1][_COUNT] + 1, error_m_s))


def _of_last(column: int, block: "Block") -> Floats:
    assert block.burns
    return block.burns.latest(block.true("t_s"))[:, column]


def burn_signals() -> Signals:
    return {
        "burns": ("", partial(_of_last, _COUNT)),
        "burn_error_m_s": ("m/s", partial(_of_last, _ERROR)),
    }
