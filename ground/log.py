"""A bounded record of what happened."""

from collections import deque
from collections.abc import Iterator
from typing import Generic, TypeVar

LOG_CAPACITY = 10_000

_Entry = TypeVar("_Entry")


class Log(Generic[_Entry]):
    """Entries in order of arrival. When it is full the oldest goes, and `dropped` counts it."""

    def __init__(self, capacity: int = LOG_CAPACITY) -> None:
        self.dropped = 0
        self._entries: deque[_Entry] = deque(maxlen=capacity)

    def append(self, entry: _Entry) -> None:
        self.dropped += len(self._entries) == self._entries.maxlen
        self._entries.append(entry)

    def __len__(self) -> int:
        return len(self._entries)

    def __getitem__(self, index: int) -> _Entry:
        return self._entries[index]

    def __iter__(self) -> Iterator[_Entry]:
        # A copy, so that a procedure may wait while it iterates.
        return iter(tuple(self._entries))
