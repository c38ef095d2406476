"""The session file, format 1. docs/real-time.md gives its layout.

It is written in blocks that each hold whole control cycles and their own checksums, so a file
that was cut anywhere is good up to its last whole block, and a cut is never taken for damage.
"""

import struct
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO, NamedTuple

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from flatsat_core.errors import InputError
from flatsat_core.mission.schema.scenario import MAX_DURATION_S, MAX_SEED
from hil.boards.board import Item

MAGIC = b"\x89FSBENCH\r\n"
FORMAT_VERSION = 1
MAX_BLOCK = 64 << 20  # inflated; a block is a quarter of a second's traffic
NEWS = ("came", "went", "printed", "warned")

_VERSION = struct.Struct("<H")
_BLOCK = struct.Struct("<IId")  # length, CRC of the data, time of its last cycle
_CRC = struct.Struct("<I")
_EXCHANGE = struct.Struct("<BBdII")  # 0, board, time, items sent, items received
_NEWS = struct.Struct("<BBH")  # 1 + index in NEWS, board, length
_ITEM = struct.Struct("<BHBH")  # type, device, status, length


class RecordedBoard(BaseModel):
    model_config = ConfigDict(defer_build=True)

    transport: str
    place: str
    program: str
    real: dict[str, str]
    """The kind of each device, by its name."""
    stimulated: dict[str, str]


class Head(BaseModel):
    model_config = ConfigDict(defer_build=True)

    flatsat_version: str
    scenario: str
    mission: str
    seed: int = Field(ge=0, le=MAX_SEED)
    duration_s: float = Field(gt=0, le=MAX_DURATION_S)
    control_rate_hz: int
    stored_state: bool
    outside: tuple[str, ...]
    """What else was in another process, and was not recorded."""
    boards: dict[str, RecordedBoard]

    @property
    def devices(self) -> list[str]:
        return [name for b in self.boards.values() for name in (*b.real, *b.stimulated)]


class Exchange(NamedTuple):
    board: str
    t_s: float
    sent: list[Item]
    received: list[Item]


class News(NamedTuple):
    what: str
    board: str
    text: str


class SessionWriter:
    """Nothing reaches the file until `flush`, so that the caller chooses when to pay for it."""

    def __init__(self, file: BinaryIO, head: Head) -> None:
        self.reached_s = 0.0
        self._file = file
        self._boards = {name: index for index, name in enumerate(head.boards)}
        self._devices = {name: index for index, name in enumerate(head.devices)}
        self._pending = bytearray()
        self._exchanges = self._whole = 0
        file.write(MAGIC + _VERSION.pack(FORMAT_VERSION))
        self._write_block(head.model_dump_json().encode())

    def exchange(
        self, board: str, t_s: float, sent: Sequence[Item], received: Sequence[Item]
    ) -> None:
        pending, devices = self._pending, self._devices
        pending += _EXCHANGE.pack(0, self._boards[board], t_s, len(sent), len(received))
        for type_, device, status, body in (*sent, *received):
            pending += _ITEM.pack(type_, devices[device], status, len(body))
            pending += body
        self._exchanges += 1
        if self._exchanges % (2 * len(self._boards)) == 0:
            self._whole, self.reached_s = len(pending), t_s

    def news(self, what: str, board: str, text: str) -> None:
        if board in self._boards:
            data = text.encode(errors="backslashreplace")
            self._pending += _NEWS.pack(1 + NEWS.index(what), self._boards[board], len(data)) + data

    def flush(self) -> None:
        if whole := self._whole:
            self._write_block(self._pending[:whole])
            del self._pending[:whole]
            self._whole = 0

    def _write_block(self, records: bytes | bytearray) -> None:
        data = zlib.compress(records, 1)
        head = _BLOCK.pack(len(data), zlib.crc32(data), self.reached_s)
        self._file.write(head + _CRC.pack(zlib.crc32(head)) + data)
        self._file.flush()


class SessionReader:
    """Checks the whole file as it is made, so that damage shows before anything flies."""

    def __init__(self, path: Path) -> None:
        self.path = path
        blocks = self._blocks()
        if (first := next(blocks, None)) is None:
            raise InputError(f"{path}: is cut short before its first control cycle")
        try:
            self.head = Head.model_validate_json(self._inflate(first[1]))
        except ValidationError:
            raise self.damaged("its heading makes no sense") from None
        reached_s = max((t_s for t_s, _ in blocks), default=None)
        if reached_s is None:
            raise InputError(f"{path}: is cut short before its first control cycle")
        self.reached_s = reached_s
        """The time of the last whole cycle."""

    def records(self) -> Iterator[Exchange | News]:
        boards, devices, blocks = list(self.head.boards), self.head.devices, self._blocks()
        next(blocks)
        for _, data in blocks:
            try:
                yield from _parse(self._inflate(data), boards, devices)
            except (struct.error, IndexError):
                raise self.damaged("a record makes no sense") from None

    def damaged(self, cause: str) -> InputError:
        return InputError(f"{self.path}: is damaged: {cause}; record the session again")

    def _blocks(self) -> Iterator[tuple[float, bytes]]:
        try:
            with self.path.open("rb") as file:
                self._check_opening(file.read(len(MAGIC) + _VERSION.size))
                size = _BLOCK.size + _CRC.size
                # A power cut can leave zeros where the last blocks were to go.
                while len(head := file.read(size)) == size and (any(head) or _any_more(file)):
                    wrong = self.damaged(f"a checksum is wrong after byte {file.tell() - size:,}")
                    length, crc, t_s = _BLOCK.unpack_from(head)
                    if head[_BLOCK.size :] != _CRC.pack(zlib.crc32(head[: _BLOCK.size])):
                        raise wrong
                    if len(data := file.read(min(length, MAX_BLOCK))) < min(length, MAX_BLOCK):
                        return
                    if zlib.crc32(data) != crc:
                        raise wrong
                    yield t_s, data
        except OSError as error:
            raise InputError(f"{self.path}: cannot read it: {error.strerror}") from error

    def _check_opening(self, opening: bytes) -> None:
        if len(opening) < len(MAGIC) + _VERSION.size or not opening.startswith(MAGIC[:-2]):
            hint = "give the folder of a run with boards, or the session file in it"
            if opening.startswith(b"version http"):
                hint = "it looks like a pointer of Git LFS, whose file has not been fetched"
            raise InputError(f"{self.path}: is not a session file; {hint}")
        if not opening.startswith(MAGIC):
            raise InputError(f"{self.path}: its line ends were changed; store it as a binary file")
        (version,) = _VERSION.unpack_from(opening, len(MAGIC))
        if version != FORMAT_VERSION:
            raise InputError(
                f"{self.path}: is in session format {version}, and this flatsat reads format "
                f"{FORMAT_VERSION}; replay it with the flatsat that recorded it, or a later one"
            )

    def _inflate(self, data: bytes) -> bytes:
        inflater = zlib.decompressobj()
        try:
            records = inflater.decompress(data, MAX_BLOCK)
        except zlib.error:
            raise self.damaged("a block cannot be inflated") from None
        if not inflater.eof:
            raise self.damaged(f"a block holds more than {MAX_BLOCK >> 20} MiB")
        return records


def _any_more(file: BinaryIO) -> bool:
    """Whether anything but zeros follows. It leaves the position where it was."""
    position = file.tell()
    found = any(chunk.strip(b"\0") for chunk in iter(lambda: file.read(1 << 20), b""))
    file.seek(position)
    return found


def _parse(data: bytes, boards: list[str], devices: list[str]) -> Iterator[Exchange | News]:
    at = 0
    while at < len(data):
        if data[at]:
            what, board, length = _NEWS.unpack_from(data, at)
            at += _NEWS.size + length
            text = data[at - length : at].decode(errors="replace")
            yield News(NEWS[what - 1], boards[board], text)
            continue
        _, board, t_s, sent, received = _EXCHANGE.unpack_from(data, at)
        at += _EXCHANGE.size
        items = []
        for _ in range(sent + received):
            type_, device, status, length = _ITEM.unpack_from(data, at)
            at += _ITEM.size + length
            items.append(Item(type_, devices[device], status, data[at - length : at]))
        yield Exchange(boards[board], t_s, items[:sent], items[sent:])
