"""Integer and floating-point encodings."""

from collections.abc import Callable
from typing import Any, NamedTuple

from space_packet_parser import SpacePacket  # type: ignore[import-untyped]
from space_packet_parser.xtce import encodings  # type: ignore[import-untyped]

from ground.decoding.xtce.document import Node

_MAX_BITS = 1024
_BIG, _LITTLE = "mostSignificantByteFirst", "leastSignificantByteFirst"
_SIGNED = ("twosComplement", "twosCompliment", "signed")  # XTCE 1.1 has the misspelling
_INTEGER_CODES = {8: "B", 16: "H", 32: "I", 64: "Q"}
_FLOAT_CODES = {16: "e", 32: "f", 64: "d"}


class Number(NamedTuple):
    bits: int
    layout: str | None  # for `struct`, if it can read the number where that starts on a byte
    from_bits: Callable[[int], Any] | None  # None if the bits are the number


def number_format(node: Node) -> Number:
    """Reads an IntegerDataEncoding or a FloatDataEncoding."""
    is_float = node.tag == "FloatDataEncoding"
    bits = node.integer("sizeInBits", 32 if is_float else 8)
    if not 0 < bits <= _MAX_BITS:
        raise node.error(f"sizeInBits must be 1 to {_MAX_BITS}, not {bits}")
    if node.word("bitOrder", "mostSignificantBitFirst") != "mostSignificantBitFirst":
        raise node.unsupported("the least significant bit first")
    order = _byte_order(node, bits)
    mark = "<" if order == _LITTLE else ">"
    name = node.word("encoding", "IEEE754_1985" if is_float else "unsigned")
    if is_float:
        if name in ("IEEE754", "IEEE754_1985") and bits in _FLOAT_CODES:
            layout = mark + _FLOAT_CODES[bits]
        elif name == "MILSTD_1750A" and bits == 32:
            layout = None
        else:
            raise node.unsupported(f"the encoding {name} in {bits} bits")
        encoding = encodings.FloatDataEncoding(bits, encoding=name, byte_order=order)
        return Number(bits, layout, _by_library(encoding, bits, float))
    signed = name in _SIGNED
    from_bits = None
    if signed or order == _LITTLE:
        plain = "twosComplement" if signed else "unsigned"
        encoding = encodings.IntegerDataEncoding(bits, plain, byte_order=order)
        from_bits = _by_library(encoding, bits, int)
    if signed or name == "unsigned":
        code = _INTEGER_CODES.get(bits)
        return Number(bits, code and mark + (code.lower() if signed else code), from_bits)
    interpret = _rare_integer(node, name, bits)
    return Number(bits, None, lambda word: interpret(from_bits(word) if from_bits else word))


def _byte_order(node: Node, bits: int) -> str:
    order = node.word("byteOrder", _BIG)
    listed = [byte.word("byteSignificance") for byte in node.all("ByteOrderList/Byte")]  # XTCE 1.1
    if listed or order not in (_BIG, _LITTLE):
        listed = listed or order.replace(" ", "").split(",")
        rising = [str(n) for n in range(len(listed))]
        if listed not in (rising, rising[::-1]):
            raise node.unsupported(f"the byte order {','.join(listed)}")
        order = _LITTLE if listed == rising else _BIG
    if order == _LITTLE and bits > 8 and bits % 8:
        raise node.unsupported(f"the least significant byte first in {bits} bits")
    return order if bits > 8 else _BIG


def _by_library(encoding: Any, bits: int, plain: type) -> Callable[[int], Any]:
    size, fill = bits + 7 >> 3, -bits % 8
    parse = encoding.parse_value
    return lambda word: plain(parse(SpacePacket(binary_data=(word << fill).to_bytes(size))))


def _rare_integer(node: Node, name: str, bits: int) -> Callable[[int], int | None]:
    sign, ones = 1 << bits - 1, (1 << bits) - 1
    match name:
        case "signMagnitude":
            return lambda word: sign - word if word & sign else word
        case "onesComplement" | "onesCompliment":
            return lambda word: word - ones if word & sign else word
        case "BCD":
            return lambda word: _decimal(word, 8)
        case "packedBCD":
            return lambda word: _decimal(word, 4)
    raise node.unsupported(f"the encoding {name}")


def _decimal(word: int, digit_bits: int) -> int | None:
    digits = [word >> at & (1 << digit_bits) - 1 for at in range(0, word.bit_length(), digit_bits)]
    if any(digit > 9 for digit in digits):
        return None
    return sum(digit * 10**place for place, digit in enumerate(digits))
