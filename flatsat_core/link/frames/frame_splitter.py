"""Splits a file of bare TM or AOS frames, and finds its way back after damage.

With a checksum, that decides. Without, the evidence is the version and spacecraft identifier
coming round again one frame later, and damage inside a frame of the right length cannot be seen.
"""

import re

from flatsat_core.link.frames.downlink import DownlinkFormat
from flatsat_core.link.frames.integrity import fecf_matches
from flatsat_core.link.frames.splitter import Splitter

_HEADER_LENGTH = 6
_MAX_TURNS = 3
_ZEROS = re.compile(rb"\0{%d,}" % _HEADER_LENGTH)


class FrameSplitter(Splitter):
    """Bytes in, frames out. The look-ahead is at most four frames."""

    def __init__(self, layout: DownlinkFormat) -> None:
        super().__init__()
        self.rejected = 0  # frames that were in their place, but failed their checksum
        self._layout = layout
        self._length = layout.length
        self._next_due: int | None = None  # in bytes skipped: the place after a rejected frame
        self._masters: set[int] = set()
        self._channels: set[bytes] = set()  # the first two bytes of the frames so far

    def _judge(self, at: int) -> tuple[bool, int]:
        end = at + self._length
        if not self._reaches(end):
            return False, len(self._held)
        if (master := self._master(at)) is None or not self._is_frame(at, end, master):
            skipped = self.counts.skipped_bytes
            if self._layout.fecf and (self._in_step or skipped == self._next_due):
                self.rejected += 1
                self._next_due = skipped + self._length
            return False, self._next_to_try(at)
        self._next_due = None
        self._masters.add(master)
        self._channels.add(self._held[at : at + 2])
        return True, end

    def _next_to_try(self, at: int) -> int:
        """Recorders leave long stretches of zeros, in which only a frame's own place matters."""
        if 0 in self._masters or not (zeros := _ZEROS.match(self._held, at)):
            return at + 1
        place = zeros.end() - _HEADER_LENGTH + 1
        if self._next_due is None:
            return place
        return min(place, at + self._next_due - self.counts.skipped_bytes)

    def _is_frame(self, at: int, end: int, master: int) -> bool:
        known = master in self._masters
        if self._layout.fecf:
            plausible = known or self._in_step or self._recurs(at)
            return plausible and fecf_matches(self._held[at:end])
        if not known:
            if not (self._returns(at) if self._in_step else self._opens_run(at)):
                return False
            # Regular data can pass for headers, so the spacecraft seen so far come first.
            return not self._resumes_within(at, end)
        if self._in_step:
            turn_passes = self._master(end) in self._masters - {master}
            return self._recurs(at) or turn_passes or not self._resumes_within(at, end)
        return self._resumes(at) or self._opens_run(at)

    def _master(self, at: int) -> int | None:
        if not self._reaches(at + _HEADER_LENGTH) or self._held[at] >> 6 != self._layout.version:
            return None
        return int.from_bytes(self._held[at : at + 2]) >> 16 - self._layout.master_id_bits

    def _recurs(self, at: int) -> bool:
        """Whether the stream ends after this frame, or goes on with the same spacecraft's."""
        held, end = self._held, at + self._length
        if not self._reaches(end + _HEADER_LENGTH):
            return end == len(held) or (self._in_step and end < len(held))
        # Constant fill recurs too, but has no counter that moves.
        return self._master(end) == self._master(at) and held[at : at + 5] != held[end : end + 5]

    def _returns(self, at: int) -> bool:
        """Whether the spacecraft comes round, if after others' frames or with a stuck count."""
        if self._recurs(at):
            return True
        if len(set(self._held[at : at + _HEADER_LENGTH])) == 1:
            return False
        for turn in range(1, _MAX_TURNS + 1):
            if (master := self._master(at + turn * self._length)) is None:
                return self._ends_at(at + turn * self._length) and bool(self._masters)
            if master == self._master(at):
                return True
        return False

    def _resumes(self, at: int) -> bool:
        return (
            self._reaches(at + 2) and self._held[at : at + 2] in self._channels and self._recurs(at)
        )

    def _resumes_within(self, at: int, end: int) -> bool:
        return any(map(self._resumes, range(at + 1, end)))

    def _opens_run(self, at: int) -> bool:
        """Whether three frames of one spacecraft start here, and a frame count runs on."""
        second, third = at + self._length, at + 2 * self._length
        if not (self._recurs(at) and self._recurs(second) and self._reaches(third + 5)):
            return False
        # TM's master channel count is its third byte; AOS counts each channel in three.
        size, max_step = (3, 64) if self._layout.version else (1, 1)
        a, b, c = (int.from_bytes(self._held[p + 2 : p + 2 + size]) for p in (at, second, third))
        return any(0 < step % 256**size <= max_step for step in (b - a, c - a, c - b))
