"""A set of a file's octets: those that have arrived, or those that are still to be sent."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator

MAX_RANGES = 65_536


class Ranges:
    """Half-open ranges, sorted, that neither overlap nor touch."""

    def __init__(self) -> None:
        self.octets = 0
        self._starts: list[int] = []
        self._ends: list[int] = []

    def __bool__(self) -> bool:
        return bool(self._starts)

    @property
    def end(self) -> int:
        return self._ends[-1] if self._ends else 0

    def add(self, start: int, end: int) -> None:
        """Add a range. One too many is left out, and so is asked for again in a later round."""
        starts, ends = self._starts, self._ends
        first, last = bisect_left(ends, start), bisect_right(starts, end)
        if start >= end or (first == last and len(starts) >= MAX_RANGES):
            return
        if first < last:
            start, end = min(start, starts[first]), max(end, ends[last - 1])
        self.octets += end - start - sum(ends[first:last]) + sum(starts[first:last])
        starts[first:last], ends[first:last] = [start], [end]

    def take(self, most: int) -> tuple[int, int]:
        """Remove up to `most` of the lowest octets, and give their range."""
        start = self._starts[0]
        self._starts[0] = end = min(start + most, self._ends[0])
        if end == self._ends[0]:
            del self._starts[0], self._ends[0]
        self.octets -= end - start
        return start, end

    def gaps(self, size: int) -> Iterator[tuple[int, int]]:
        """What a file of this size lacks, lowest first. No range may reach beyond it."""
        for start, end in zip([0, *self._ends], [*self._starts, size], strict=True):
            if start < end:
                yield start, end
