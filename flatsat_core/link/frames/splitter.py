"""Cuts a stream that has no sync markers into units, by looking ahead of each."""

from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import dataclass


@dataclass(slots=True)
class SplitCounts:
    units: int = 0
    resyncs: int = 0  # stretches of damage
    skipped_bytes: int = 0


class _Starved(Exception):
    """The decision needs bytes that have not arrived."""


class Splitter(ABC):
    """Gives the same units however the stream is cut. The last ones come only from `finish`."""

    def __init__(self) -> None:
        self.counts = SplitCounts()
        self._held = b""
        self._ended = False
        self._in_step = True  # the last unit, or the start of the stream, is directly behind

    def feed(self, data: bytes) -> list[bytes]:
        held = self._held = self._held + data
        units, at = [], 0
        with suppress(_Starved):
            while at < len(held):
                is_unit, end = self._judge(at)
                if is_unit:
                    units.append(held[at:end])
                else:
                    self.counts.resyncs += self._in_step
                    self.counts.skipped_bytes += end - at
                self._in_step, at = is_unit, end
        self._held = held[at:]
        self.counts.units += len(units)
        return units

    def finish(self) -> list[bytes]:
        self._ended = True
        units = self.feed(b"")
        self._ended, self._in_step = False, True
        return units

    @abstractmethod
    def _judge(self, at: int) -> tuple[bool, int]:
        """Whether a unit starts at `at`, and where it, or the bytes to skip, end."""

    def _reaches(self, end: int) -> bool:
        """Whether the stream is this long. If that is not yet known, the decision is put off."""
        if end <= len(self._held):
            return True
        if self._ended:
            return False
        raise _Starved

    def _ends_at(self, place: int) -> bool:
        return not self._reaches(place + 1) and place == len(self._held)
