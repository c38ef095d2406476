"""The state of one packet while it is decoded."""

from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

Values: TypeAlias = dict[str, Any]
# Repetitions and their values, in one packet: only entries that take no room can use so many.
_ALLOWANCE, _ALLOWANCE_PER_BIT = 4096, 4


class Undecodable(Exception):
    """Decoding cannot go on in this packet. What came before stands."""


class TooShort(Undecodable):
    def __init__(self, name: str) -> None:
        super().__init__(f"the packet ends before {name.lstrip('.') or 'its array does'}")


class Cursor:
    """`converted` holds only the engineering values that differ from their raw ones."""

    __slots__ = ("at", "converted", "data", "end", "origin", "outer", "raw", "reached", "spent")

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.at = self.origin = 0  # in bits: the next entry, and the start of its container
        self.end = 8 * len(data)
        self.raw: Values = {}
        self.converted: Values = {}
        self.outer: list[tuple[Values, Values]] = []  # round the repetition under way
        self.reached = 0  # the furthest place from which `at` was moved
        self.spent = 0

    def value(self, name: str, calibrated: bool) -> Any:
        """None if the packet has not given it."""
        if name in self.raw:
            return self.converted.get(name, self.raw[name]) if calibrated else self.raw[name]
        for raw, converted in reversed(self.outer):
            if name in raw:
                return converted.get(name, raw[name]) if calibrated else raw[name]
        return None

    def take(self, bits: int, name: str) -> int:
        start, stop = self._advance(bits, name)
        return int.from_bytes(self.data[start >> 3 : stop + 7 >> 3]) >> -stop % 8 & (1 << bits) - 1

    def take_bytes(self, bits: int, name: str) -> bytes:
        if (self.at | bits) & 7:
            return self.take(bits, name).to_bytes(bits + 7 >> 3)
        start, stop = self._advance(bits, name)
        return self.data[start >> 3 : stop >> 3]

    def _advance(self, bits: int, name: str) -> tuple[int, int]:
        if bits < 0 or self.at + bits > self.end:
            raise TooShort(name)
        self.at += bits
        return self.at - bits, self.at

    def repeat(
        self, steps: Iterable["Step"], count: int, gap_bits: int, rows: list[tuple[Values, Values]]
    ) -> None:
        """Add to `rows` the raw and engineering values of each repetition that is whole."""
        self.outer.append((self.raw, self.converted))
        try:
            for index in range(count):
                self.spend(1)
                self.raw, self.converted = {}, {}
                self.at += gap_bits if index else 0
                for step in steps:
                    step(self)
                self.spend(len(self.raw))
                rows.append((self.raw, self.raw | self.converted))
        finally:
            self.raw, self.converted = self.outer.pop()

    def spend(self, repetitions: int) -> None:
        self.spent += repetitions
        if self.spent > _ALLOWANCE + _ALLOWANCE_PER_BIT * self.end:
            raise Undecodable("entries repeat beyond the limit for a packet of this length")

    def move(self, at: int) -> None:
        self.reached, self.at = max(self.reached, self.at), at


Step: TypeAlias = Callable[[Cursor], None]
Conversion: TypeAlias = Callable[[Any, Cursor], Any]
