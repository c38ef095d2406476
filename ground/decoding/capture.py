"""Reads a capture, from a file or a pipe, a piece at a time."""

from collections.abc import Iterator
from itertools import chain
from typing import BinaryIO

from flatsat_core.errors import InputError
from ground.decoding.counts import Counts
from ground.decoding.hex_text import from_hex, is_hex, text_encoding

CHUNK_BYTES = 1 << 16
_HEAD_BYTES = 32  # enough to tell text from binary, and few enough not to hold up a live stream
_ARCHIVES = {b"\x1f\x8b\x08": "gzip", b"PK\x03\x04": "zip", b"\xfd7zXZ\0": "xz", b"BZh9": "bzip2"}


def read_capture(file: BinaryIO, name: str, counts: Counts) -> Iterator[bytes]:
    """The capture's bytes, as soon as they arrive, whether it is binary or hex text."""
    chunks = _chunks(file, name)
    head = b""
    while len(head) < _HEAD_BYTES and (chunk := next(chunks, b"")):
        head += chunk
    for mark, archive in _ARCHIVES.items():
        if head.startswith(mark):
            raise InputError(f"{name}: is a {archive} file; unpack it, or pipe it in and name -")
    pieces: Iterator[bytes] = chain([head], chunks)
    if encoding := text_encoding(head):
        if not is_hex(head, encoding):
            raise InputError(f"{name}: is text, but not hex; a capture is binary, or lines of hex")
        pieces = from_hex(pieces, encoding, counts)
    for piece in pieces:
        counts.input_bytes += len(piece)
        yield piece


def _chunks(file: BinaryIO, name: str) -> Iterator[bytes]:
    read = getattr(file, "read1", file.read)
    try:
        while chunk := read(CHUNK_BYTES):
            yield chunk
    except OSError as error:
        raise InputError(f"{name}: cannot be read: {error.strerror or error}") from None
