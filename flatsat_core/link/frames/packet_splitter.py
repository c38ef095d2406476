"""Splits a file of space packets, end to end, and finds its way back after damage.

Packets have no marker, so the evidence is in the headers: a source seen before, a sequence count
that runs on, a length that leads to another header. Damage that leaves the headers and lengths
intact cannot be seen here. The look-ahead is at most 34 packets.
"""

import re
from collections.abc import Iterator

from flatsat_core.link.frames.packets import HEADER_LENGTH, SEQUENCE_COUNTS, packet_length
from flatsat_core.link.frames.splitter import Splitter

_ANY_HEADER = re.compile(rb"(?!\x00{6})[\x00-\x1f]")
_UNSEGMENTED_HEADER = re.compile(rb"[\x00-\x1f](?=.[\xc0-\xff])", re.DOTALL)
_ZERO_FILL = bytes(HEADER_LENGTH)
_NEAR_COUNTS = 256  # a channel may carry only some of a source's packets, so counts can jump
_NEAR_SEGMENTS = 4
_RUN_LENGTH = 3  # headers in a row that chance is not expected to produce
_CHAIN_LIMIT = 32


class PacketSplitter(Splitter):
    """Bytes in, packets out, idle ones included; each with `trailer` bytes that follow it."""

    def __init__(self, trailer: int = 0) -> None:
        super().__init__()
        self._trailer = trailer
        self._last_counts: dict[int, int] = {}  # by source
        self._last_steps: dict[int, int] = {}  # some sources count in strides, or not at all

    def _judge(self, at: int) -> tuple[bool, int]:
        held = self._held
        if not self._is_header(at) or not self._reaches(end := at + self._length(at)):
            match = _ANY_HEADER.search(held, at + 1)
            return False, match.start() if match else len(held)
        source, count = self._identify(at)
        known = source in self._last_counts
        if not (known and self._in_step and self._runs_on(end, source, count)):
            if not (self._fits_known(at, end) if known else self._fits_new(at, end)):
                return False, at + 1
            if (inner := self._packet_within(at, end)) is not None:
                return False, inner
        if known:
            self._last_steps[source] = (count - self._last_counts[source]) % SEQUENCE_COUNTS
        self._last_counts[source] = count
        return True, end

    def _length(self, at: int) -> int:
        return packet_length(self._held, at) + self._trailer

    def _is_header(self, at: int) -> bool:
        return (
            self._reaches(at + HEADER_LENGTH)
            and self._held[at] < 0x20
            and not self._held.startswith(_ZERO_FILL, at)
        )

    def _identify(self, at: int) -> tuple[int, int]:
        """A header's source and count. A source is a type, an APID and, lowest, "unsegmented"."""
        word = int.from_bytes(self._held[at : at + 4])
        return word >> 16 << 1 | (word & 0xC000 == 0xC000), word % SEQUENCE_COUNTS

    def _runs_on(self, at: int, previous_source: int, previous_count: int) -> bool:
        if not self._is_header(at):
            return False
        source, count = self._identify(at)
        last = previous_count if source == previous_source else self._last_counts.get(source)
        steps = 1, self._last_steps.get(source)
        return last is not None and (count - last) % SEQUENCE_COUNTS in steps

    def _is_known(self, at: int) -> bool:
        return self._is_header(at) and self._identify(at)[0] in self._last_counts

    def _is_likely(self, at: int) -> bool:
        return self._is_header(at) and (self._held[at + 2] >= 0xC0 or self._is_known(at))

    def _is_expected(self, at: int) -> bool:
        source, count = self._identify(at)
        step = (count - self._last_counts.get(source, count)) % SEQUENCE_COUNTS
        # A segment's header is so like small numbers that its count must be nearer.
        return 0 < step <= _NEAR_COUNTS and (bool(source & 1) or step <= _NEAR_SEGMENTS)

    def _fits_known(self, at: int, end: int) -> bool:
        return self._in_step or self._is_expected(at) or self._is_known(end) or self._ends_at(end)

    def _fits_new(self, at: int, end: int) -> bool:
        # Small numbers in ordinary data look like headers, but seldom like unsegmented ones.
        unsegmented = self._held[at + 2] >= 0xC0
        if not self._in_step:
            return (unsegmented or not self._last_counts) and (
                self._recurs(at) or self._is_known(end) or (unsegmented and self._ends_at(end))
            )
        if unsegmented:
            return True
        enough = _CHAIN_LIMIT if self._last_counts else _RUN_LENGTH
        for depth, place in enumerate(self._chain(end), 1):
            if self._is_known(place) or depth == enough:
                return True
            end = place + self._length(place)
        return self._ends_at(end) or self._recurs(at)

    def _recurs(self, at: int) -> bool:
        """Whether lengths lead from this packet to a later one of its source."""
        source, count = self._identify(at)
        chain = map(self._identify, self._chain(at + self._length(at)))
        steps = ((later - count) % SEQUENCE_COUNTS for other, later in chain if other == source)
        if source & 1:
            return 0 < next(steps, 0) <= _NEAR_COUNTS
        return all(next(steps, 0) == step for step in (1, 2, 3))

    def _chain(self, at: int) -> Iterator[int]:
        for _ in range(_CHAIN_LIMIT):
            if not self._is_header(at):
                return
            yield at
            at += self._length(at)

    def _packet_within(self, at: int, end: int) -> int | None:
        """Where a true packet starts inside this one, which was then cut short or is false."""
        unsegmented = self._held[at + 2] >= 0xC0
        sound = self._opens_run(end) or (self._in_step and self._is_long_chain(end, unsegmented))
        leads_on = sound or self._is_known(end)
        pattern = _UNSEGMENTED_HEADER if unsegmented else _ANY_HEADER
        for match in pattern.finditer(self._held, at + 1, end + 2):
            if (place := match.start()) >= end or not self._is_header(place):
                continue
            if self._is_expected(place):
                # A wrong length that lands on a true header has swallowed whole packets.
                if self._tiles(place, end) if sound else self._opens_run(place):
                    return place
            elif not leads_on and self._outlasts(place, end):
                return place
        return None

    def _opens_run(self, at: int) -> bool:
        """Whether likely headers follow one another from here, for a while or to the very end."""
        for _ in range(_RUN_LENGTH):
            if not self._is_likely(at):
                return self._ends_at(at)
            at += self._length(at)
        return True

    def _is_long_chain(self, at: int, unsegmented: bool) -> bool:
        """The only evidence in a stream of segments, whose headers are seldom likely ones."""
        if unsegmented and all(source & 1 for source in self._last_counts):
            return False
        places = list(self._chain(at))
        last = places[-1] + self._length(places[-1]) if places else at
        return len(places) == _CHAIN_LIMIT or self._ends_at(last)

    def _tiles(self, at: int, end: int) -> bool:
        while at < end and self._is_likely(at):
            at += self._length(at)
        return at == end

    def _outlasts(self, at: int, end: int) -> bool:
        """Whether a run of packets starts here and straddles `end`, unlike one carried as data."""
        if not self._opens_run(at) or not (self._is_known(at) or self._recurs(at)):
            return False
        return next((place for place in self._chain(at) if place >= end), end) > end
