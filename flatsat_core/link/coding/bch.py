"""The BCH (63,56) code of the uplink: seven bytes of data, then one of parity (231.0-B, 3)."""

_GENERATOR = 0b11000101 << 1  # x^7 + x^6 + x^2 + 1, moved up past the filler bit


def _remainder(byte: int) -> int:
    for _ in range(8):
        byte = byte << 1 ^ (_GENERATOR if byte & 0x80 else 0)
    return byte


_REMAINDERS = bytes(map(_remainder, range(256)))


def parity(data: bytes) -> int:
    """The last byte of a codeblock: seven complemented parity bits and a zero filler bit."""
    register = 0
    for byte in data:
        register = _REMAINDERS[register ^ byte]
    return register ^ 0xFE


def syndrome(block: bytes) -> int:
    """Zero for an undamaged codeblock. The filler bit is not part of the code."""
    return parity(block[:7]) ^ block[7] & 0xFE


_ZEROS = int.from_bytes(bytes(7) + bytes([parity(bytes(7))]))
_SINGLE_ERRORS = {syndrome((_ZEROS ^ 1 << bit).to_bytes(8)): 1 << bit for bit in range(1, 64)}


def correct(block: bytes) -> bytes | None:
    """A damaged codeblock with its one wrong bit put right; None if no single bit explains it."""
    error = _SINGLE_ERRORS.get(syndrome(block))
    return None if error is None else (int.from_bytes(block) ^ error).to_bytes(8)
