"""Reads a user's text file, however their editor saved it."""

import codecs
import re
from collections.abc import Callable
from pathlib import Path

from flatsat_core.errors import InputError

MAX_BYTES = 2_000_000

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
# Which of four bytes are zero in mostly ASCII text that has no byte-order mark.
_ZERO_PATTERNS = {
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}
_UNDECODED_BYTE = re.compile("[\udc80-\udcff]")
_DOS_END_OF_FILE = "\x1a"


def read_text(
    path: Path,
    *,
    max_bytes: int = MAX_BYTES,
    strip_comments: Callable[[str], str] | None = None,
) -> str:
    """The text of a UTF-8, UTF-16 or UTF-32 file, with no byte-order mark and LF line ends.

    A legacy code page cannot be told from another, so it is refused, except in what
    `strip_comments` takes out. That function must keep every line end.
    """
    raw = _read_bytes(path, max_bytes)
    encoding = _encoding(raw)
    try:
        text = raw.decode(encoding, "surrogateescape" if encoding == "utf-8" else "strict")
    except UnicodeDecodeError as error:
        raise InputError(
            f"{path}: is not valid {encoding.upper()} at byte {error.start}; save it as UTF-8"
        ) from None
    text = text.lstrip("\ufeff").rstrip(_DOS_END_OF_FILE)
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise InputError(f"{path}: is not a text file; save it as plain UTF-8 text")
    if strip_comments:
        text = strip_comments(text)
    if stray := _UNDECODED_BYTE.search(text):
        line = text.count("\n", 0, stray.start()) + 1
        raise InputError(
            f"{path}:{line}: byte 0x{ord(stray[0]) & 0xFF:02X} is not UTF-8, so the file is "
            "probably in a legacy code page such as Windows-1252; save it as UTF-8"
        )
    return text


def _read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        # Asked first, because Windows reports opening a folder as a matter of permission.
        if path.is_dir():
            raise InputError(f"{path}: is a folder, not a file")
        with path.open("rb") as file:
            raw = file.read(max_bytes + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except ValueError:
        raise InputError(f"{str(path)!r}: is not a possible file name") from None
    if len(raw) > max_bytes:
        raise InputError(f"{path}: is larger than the limit of {max_bytes:,} bytes")
    return raw


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    columns = (raw[offset:4096:4] for offset in range(4))
    a, b, c, d = (2 * column.count(0) > len(column) for column in columns)
    return _ZERO_PATTERNS.get((a, b, c, d), "utf-8")
