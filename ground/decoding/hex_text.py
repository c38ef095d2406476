"""Captures written as hexadecimal text, with a unit, or any part of one, on each line."""

import codecs
import re
from collections.abc import Iterable, Iterator

from ground.decoding.counts import Counts

_LONGEST_LINE = 1 << 20  # characters held at once; a longer line is read in parts
_LINE_END = re.compile(r"[\r\n]")
_NOISE = re.compile(r"""0[xX]|[\s,;:"'\ufeff\x1a]""")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")
_DIGITS = re.compile(r"[0-9A-Fa-f]+")


def text_encoding(head: bytes) -> str | None:
    """The encoding in which the start of a capture is text; None if it is binary."""
    for encoding in ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"):
        text = codecs.getincrementaldecoder(encoding)("replace").decode(head[:4096])
        if not _CONTROL.search(text) and sum(map(str.isascii, text)) > 0.9 * len(text):
            return encoding
    return None


def is_hex(head: bytes, encoding: str) -> bool:
    """Whether most of a text is lines of hex, which leaves room for a title."""
    text = head[: 1 << 16].decode(encoding, "replace")
    lines = [_digits(line) for line in _LINE_END.split(text)]
    return 2 * sum(len(line) for line in lines if _DIGITS.fullmatch(line)) >= sum(map(len, lines))


def from_hex(chunks: Iterable[bytes], encoding: str, counts: Counts) -> Iterator[bytes]:
    """A line that is not whole bytes of hex is counted, and lost like any other damage."""
    decoder = codecs.getincrementaldecoder(encoding)("replace")
    pending = ""
    for chunk in chunks:
        *lines, pending = _LINE_END.split(pending + decoder.decode(chunk))
        if len(pending) > _LONGEST_LINE:
            digits, comment = _digits(pending), "#" * ("#" in pending)
            # A last 0 may be the start of 0x, so the final byte waits.
            cut = len(digits) if comment else max(0, len(digits) - 1 & ~1)
            lines.append(digits[:cut])
            pending = digits[cut:] + comment
        yield b"".join(_line(line, counts) for line in lines)
    yield _line(pending, counts)


def _digits(line: str) -> str:
    return _NOISE.sub("", line.partition("#")[0])


def _line(line: str, counts: Counts) -> bytes:
    try:
        return bytes.fromhex(line)
    except ValueError:
        try:
            return bytes.fromhex(_digits(line))
        except ValueError:
            counts.bad_hex_lines += 1
            return b""
