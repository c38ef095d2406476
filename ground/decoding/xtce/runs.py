"""Reads numbers that lie end to end with one call of `struct`."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from struct import Struct, unpack_from
from typing import Any

from ground.decoding.xtce.cursor import Conversion, Cursor, Step
from ground.decoding.xtce.numbers import Number

_WORDS = {1: "B", 2: "H", 4: "I", 8: "Q"}


@dataclass(frozen=True, slots=True)
class NumberField:
    """One number. Called, it reads itself alone, from any bit."""

    name: str
    number: Number
    convert: Conversion | None

    def __call__(self, cursor: Cursor) -> None:
        bits, _, from_bits = self.number
        word = cursor.take(bits, self.name)
        raw = cursor.raw[self.name] = from_bits(word) if from_bits else word
        if self.convert:
            cursor.converted[self.name] = self.convert(raw, cursor)


def fuse(steps: Iterable[Step]) -> list[Step]:
    """The same steps, with neighbouring numbers joined into runs."""
    fused: list[Step] = []
    for numeric, group in groupby(steps, lambda step: isinstance(step, NumberField)):
        members: list[Any] = list(group)
        fused += [Run(members)] if numeric and len(members) > 1 else members
    return fused


def read_array(cursor: Cursor, name: str, element: NumberField, count: int) -> bool:
    """Read a whole array at once; False if it has to be read an element at a time."""
    bits, layout, _ = element.number
    if not layout or cursor.at & 7 or not 0 <= count * bits <= cursor.end - cursor.at:
        return False
    cursor.spend(count)
    raw = list(unpack_from(f"{layout[0]}{count}{layout[1]}", cursor.data, cursor.at >> 3))
    cursor.raw[name] = raw
    cursor.at += count * bits
    if element.convert:
        cursor.converted[name] = [element.convert(value, cursor) for value in raw]
    return True


class Run:
    def __init__(self, fields: Sequence[NumberField]) -> None:
        self._fields = fields
        self._names = [field.name for field in fields]
        self._bits = sum(field.number.bits for field in fields)
        self._conversions = [(field.name, field.convert) for field in fields if field.convert]
        self._plans: dict[int, _Plan] = {}  # by the bit of a byte at which the run starts

    def __call__(self, cursor: Cursor) -> None:
        at = cursor.at
        if at + self._bits > cursor.end:
            for field in self._fields:  # as many as the packet holds
                field(cursor)
        if (plan := self._plans.get(at & 7)) is None:
            plan = self._plans[at & 7] = _Plan(self._fields, at & 7)
        raw = cursor.raw
        raw.update(zip(self._names, plan.read(cursor.data, at >> 3), strict=False))
        cursor.at = at + self._bits
        for name, convert in self._conversions:
            cursor.converted[name] = convert(raw[name], cursor)


class _Plan:
    """The run as words of whole bytes. A word is one number, or several to be cut out of it."""

    def __init__(self, fields: Sequence[NumberField], lead_bits: int) -> None:
        codes: list[str] = []
        self._word_of: list[int] = []  # for each field
        self._wide: list[int] = []  # words that `struct` gives as bytes
        self._cuts: list[tuple[int, int, int]] = []  # field, shift, mask
        self._repairs: list[tuple[int, Callable[[Any], Any]]] = []
        for numbers, bits in _words(fields, lead_bits):
            size, index = bits + 7 >> 3, len(self._word_of)
            self._word_of += [len(codes)] * len(numbers)
            if numbers[0].bits == bits and (layout := numbers[0].layout):
                codes.append(layout[1] if layout[0] == ">" else f"{size}s")
                if layout[0] == "<":
                    self._repairs.append((index, _little_endian(layout)))
                continue
            if size not in _WORDS:
                self._wide.append(len(codes))
            codes.append(_WORDS.get(size, f"{size}s"))
            shift = -bits % 8 + sum(number.bits for number in numbers)
            for place, number in enumerate(numbers, index):
                shift -= number.bits
                self._cuts.append((place, shift, (1 << number.bits) - 1))
                if number.from_bits:
                    self._repairs.append((place, number.from_bits))
        self._unpack = Struct(">" + "".join(codes)).unpack_from

    def read(self, data: bytes, offset: int) -> Sequence[Any]:
        words: Any = self._unpack(data, offset)
        if not (self._cuts or self._repairs):
            return words  # type: ignore[no-any-return]
        if self._wide:
            words = list(words)
            for index in self._wide:
                words[index] = int.from_bytes(words[index])
        values = [words[index] for index in self._word_of]
        for index, shift, mask in self._cuts:
            values[index] = values[index] >> shift & mask
        for index, repair in self._repairs:
            values[index] = repair(values[index])
        return values


def _words(fields: Sequence[NumberField], bits: int) -> Iterator[tuple[list[Number], int]]:
    numbers = []
    for field in fields:
        numbers.append(field.number)
        if not (bits := bits + field.number.bits) % 8:
            yield numbers, bits
            numbers, bits = [], 0
    if numbers:
        yield numbers, bits


def _little_endian(layout: str) -> Callable[[bytes], Any]:
    unpack = Struct(layout).unpack
    return lambda data: unpack(data)[0]
