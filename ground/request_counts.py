"""The sequence counts by which reports name the ground's requests."""

from collections.abc import MutableMapping
from typing import Any

from flatsat_core.link.frames.packets import SEQUENCE_COUNTS

_RESERVED_AT_ONCE = 64


class RequestCounts:
    """Counts on from the last run, whose requests may still be in the schedule or the stores."""

    def __init__(self, kept: MutableMapping[str, Any]) -> None:
        self.in_use: set[int] = set()
        self._kept = kept
        self._next: int = kept.get("reserved", 0)
        self._reserved = self._next

    def go_on_after(self, count: int) -> None:
        """For a ground that has an archive of earlier requests, but has kept no count of them."""
        if not self._reserved:
            self._next = self._reserved = count + 1

    def take(self) -> int:
        """The next count that is not `in_use`."""
        while True:
            if self._next == self._reserved:
                self._kept["reserved"] = self._next + _RESERVED_AT_ONCE
                self._reserved += _RESERVED_AT_ONCE
            count = self._next % SEQUENCE_COUNTS
            self._next += 1
            if count not in self.in_use:
                return count
