"""What carries bytes to a board and back, whatever it is made of.

A wire keeps to the wall clock, on threads of its own, since the flight's loop does not: loop time
stands still while the bench waits for a board, and leaps while it does not.
"""

import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from types import TracebackType
from typing import NamedTuple, Self

MAX_HELD_OCTETS = 4 << 20
NOT_OPENED = "not opened yet"


class Arrival(NamedTuple):
    wall_s: float
    """By `time.perf_counter`."""
    data: bytes


class Wire(ABC):
    """It opens, and opens again after a loss, by itself. Nothing on it raises or waits unasked.

    What is sent while it is down is dropped, so that no old command is obeyed later. Beyond
    `MAX_HELD_OCTETS` of unread arrivals, the oldest are dropped.
    """

    transport: str
    """"serial", "mqtt" or "in-process"."""
    stream: bool
    """Whether bytes come in pieces of any size, and not as whole payloads."""

    def __init__(self, place: str) -> None:
        self.place = place
        """Where it leads, for people; never with a password."""
        self.problem = NOT_OPENED
        """Why it is down, with the way out; empty while it is up."""
        self.openings = 0
        self.dropped = 0
        """Writes and arrivals, for want of room or of a connection."""
        self._arrivals: deque[Arrival] = deque()
        self._held_octets = 0
        self._news = threading.Condition(threading.Lock())

    @abstractmethod
    def send(self, data: bytes) -> None: ...

    @abstractmethod
    def close(self) -> None:
        """Gives what was sent a moment to leave."""

    def receive(self, wait_s: float = 0.0) -> list[Arrival]:
        """What has arrived; if nothing has, it waits this long at most."""
        with self._news:
            if wait_s > 0 and not self._arrivals:
                self._news.wait(wait_s)
            arrivals = list(self._arrivals)
            self._arrivals.clear()
            self._held_octets = 0
        return arrivals

    def _arrive(self, data: bytes) -> None:
        if not data:
            return
        with self._news:
            self._arrivals.append(Arrival(time.perf_counter(), data))
            self._held_octets += len(data)
            while self._held_octets > MAX_HELD_OCTETS:
                self._held_octets -= len(self._arrivals.popleft().data)
                self.dropped += 1
            self._news.notify()

    def _set_problem(self, problem: str) -> None:
        with self._news:
            self.openings += bool(self.problem and not problem)
            self.problem = problem
            self._news.notify()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None
    ) -> None:
        self.close()


class MemoryWire(Wire):
    """One of a `pair`, within this process."""

    transport = "in-process"
    _other: "MemoryWire"

    @classmethod
    def pair(cls, stream: bool = True) -> tuple[Self, Self]:
        one, other = cls("memory"), cls("memory")
        one._other, other._other = other, one
        for end in one, other:
            end.stream = stream
            end._set_problem("")
        return one, other

    def send(self, data: bytes) -> None:
        if self.problem:
            self.dropped += 1
        else:
            self._other._arrive(data)

    def close(self) -> None:
        for end in self, self._other:
            end._set_problem("closed")
