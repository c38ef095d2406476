"""Keeps a run's other work out of the way of its control cycles."""

import gc
import sys
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

PERIOD_S = 0.25
_SWITCH_INTERVAL_S = 2e-4


class Chores:
    """Work that would make a cycle late if it were saved up: each is done a few times a second."""

    def __init__(
        self, chores: Iterable[Callable[[], None]], wall: Callable[[], float] = time.perf_counter
    ) -> None:
        self._chores, self._wall = list(chores), wall
        self._waiting: deque[Callable[[], None]] = deque()
        self._due_s = 0.0

    def add(self, chore: Callable[[], None]) -> None:
        self._chores.append(chore)

    def do_next(self) -> None:
        """Call it after each cycle. Where cycles are short, it does one chore at a time."""
        if (now_s := self._wall()) >= self._due_s:
            slow = bool(self._waiting) or now_s >= self._due_s + PERIOD_S
            self._due_s, self._waiting = now_s + PERIOD_S, deque(self._chores)
            while slow and self._waiting:
                self._waiting.popleft()()
        if self._waiting:
            self._waiting.popleft()()


@contextmanager
def undisturbed() -> Iterator[None]:
    """Shortens the interpreter's own two pauses.

    A full collection of garbage would walk all that was imported, and another thread could
    hold the interpreter for 5 ms after each of a cycle's system calls.
    """
    interval_s, frozen = sys.getswitchinterval(), gc.get_freeze_count()
    gc.freeze()
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    try:
        yield
    finally:
        sys.setswitchinterval(interval_s)
        if not frozen:  # else the caller had its own reasons
            gc.unfreeze()
