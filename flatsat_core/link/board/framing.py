"""How messages are marked off: by COBS and a CRC in a stream, by lengths in an MQTT payload."""

import re
import zlib
from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeAlias

from cobs import cobs

from flatsat_core.link.board.messages import HEADER, MAX_MESSAGE, Malformed, Message

_CRC_OCTETS = 4
_LONGEST_FRAME = cobs.max_encoded_length(MAX_MESSAGE + _CRC_OCTETS)
# A frame's second byte is its version, and text has no byte so low.
_LAST_VERSION = 7
_PRINTED_LINE = re.compile(rb"[\t\x1b -~]{8,}")


class Stray(NamedTuple):
    """Bytes between frames: a line of text, or noise."""

    data: bytes


Piece: TypeAlias = Message | Stray | Malformed


def frame(message: bytes) -> bytes:
    """The zero in front ends whatever was printed before it."""
    crc = zlib.crc32(message).to_bytes(_CRC_OCTETS, "little")
    return b"\0" + bytes(cobs.encode(message + crc)) + b"\0"


def payload(messages: Iterable[bytes]) -> bytes:
    return b"".join(len(message).to_bytes(2, "little") + message for message in messages)


def split_payload(data: bytes) -> Iterator[Piece]:
    at = 0
    while at < len(data):
        length = int.from_bytes(data[at : at + 2], "little")
        start, at = at + 2, at + 2 + length
        if at > len(data) or not HEADER.size <= length <= MAX_MESSAGE:
            yield from _lines(data[start - 2 :])
            return
        yield _parse(data[start:at])


def _lines(text: bytes) -> Iterator[Stray]:
    return map(Stray, filter(None, text.splitlines()))


def _parse(data: bytes) -> Message | Malformed:
    try:
        return Message.unpack(data)
    except Malformed as error:
        return error


def _may_be_frame(chunk: bytes) -> bool:
    return len(chunk) < 2 or chunk[1] <= _LAST_VERSION


class Deframer:
    """Takes a stream in pieces of any size. It never holds more than one frame."""

    def __init__(self) -> None:
        self._held = b""

    def feed(self, data: bytes) -> Iterator[Piece]:
        *chunks, held = (self._held + data).split(b"\0")
        text = b""
        if len(held) > _LONGEST_FRAME:
            text, held = held, b""
        elif not _may_be_frame(held):
            end = max(held.rfind(b"\n"), held.rfind(b"\r")) + 1
            text, held = held[:end], held[end:]
        self._held = held
        for chunk in filter(None, chunks):
            if len(chunk) > HEADER.size and _may_be_frame(chunk):
                yield (piece := _unframe(chunk))
                if type(piece) is Malformed:
                    yield from _last_words(chunk)
            else:
                yield from _lines(chunk)
        if text:
            yield from _lines(text)


def _last_words(chunk: bytes) -> Iterator[Stray]:
    """A board that crashes in the middle of a frame says why with no zero in between."""
    return (line for line in _lines(chunk) if _PRINTED_LINE.fullmatch(line.data))


def _unframe(chunk: bytes) -> Message | Malformed:
    try:
        data = bytes(cobs.decode(chunk))
    except cobs.DecodeError:
        return Malformed("a frame is not valid COBS")
    message, crc = data[:-_CRC_OCTETS], data[-_CRC_OCTETS:]
    if zlib.crc32(message) != int.from_bytes(crc, "little"):
        return Malformed("a frame fails its CRC")
    return _parse(message)
