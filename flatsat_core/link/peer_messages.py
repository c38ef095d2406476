"""What the board protocol adds for a flight computer or a ground that is apart from the bench.

docs/flight-computer.md specifies the computer's part. The ground's is internal.
"""

import struct
import zlib
from collections.abc import Iterator
from enum import IntEnum, IntFlag
from typing import NamedTuple, Self

from flatsat_core.link.board.messages import HEADER, MAX_MESSAGE, Malformed, Message, printable

# The most radio data, packets and files in one exchange, which any wire has room to queue.
BATCH_OCTETS = 1 << 17

_RUN = struct.Struct("<QHBB")
_PIECE_OCTETS = MAX_MESSAGE - HEADER.size
_FIRST, _LAST = 1, 2


class PeerType(IntEnum):
    RUN = 16
    UPLINK = 17
    DOWNLINK = 18
    STATE = 19
    CLOCK = 20
    LEAVE = 21
    SETUP = 22
    FAULT = 23
    DECISION = 24
    EXCEPTION = 25
    POINT = 32
    HEARD = 33
    PACKET = 34
    FILE = 35
    ACCOUNT = 36
    ARCHIVE = 37


class Leaving(IntEnum):
    """The status of a LEAVE."""

    STOPPED = 0
    FAILED = 1
    MISFIT = 2


class StationFlag(IntFlag):
    """The status of a SYNC to the ground. Its DONE may have MORE."""

    CARRIER = 2
    ENDING = 4
    MORE = 8
    """Another batch waits, and time stands still until it has crossed."""
    ARCHIVE = 16
    """With ENDING: the run folder wants the ground's archive."""


# The exact loop time: the body of a SYNC, the ground's next timer in its DONE, the head of a HEARD.
TIME = struct.Struct("<d")
# On-board time, how often it has been set, and the boot count.
CLOCK = struct.Struct("<dII")
# The estimated attitude, the goal's, and the target. The name of the mode follows.
STATE = struct.Struct("<4d4d3d")


class Run(NamedTuple):
    id: int
    control_rate_hz: int
    devices: int
    rejoined: bool
    """Whether another peer of its kind, or this one, has already taken part in this run."""
    mission: str

    def pack(self) -> bytes:
        return _RUN.pack(*self[:-1]) + self.mission.encode()

    @classmethod
    def unpack(cls, body: bytes) -> Self:
        if len(body) < _RUN.size:
            raise Malformed(f"the body of RUN has at least {_RUN.size} bytes, not {len(body)}")
        run, rate_hz, devices, flags = _RUN.unpack_from(body)
        return cls(run, rate_hz, devices, bool(flags & 1), printable(body[_RUN.size :]))


def pieces(whole: bytes) -> Iterator[tuple[int, bytes]]:
    """The status and body of each message of something that may be too long for one."""
    data = whole + zlib.crc32(whole).to_bytes(4, "little")
    for at in range(0, len(data), _PIECE_OCTETS):
        end = at + _PIECE_OCTETS
        yield _FIRST * (at == 0) | _LAST * (end >= len(data)), data[at:end]


class Joiner:
    """Undoes `pieces` for one type of message. What lacks a piece is dropped."""

    def __init__(self, most_octets: int) -> None:
        self._most_octets = most_octets
        self._held = bytearray()

    def add(self, message: Message) -> bytes | None:
        """Raises `Malformed` if the whole grows too long."""
        if message.status & _FIRST:
            self._held.clear()
        self._held += message.body
        if len(self._held) - 4 > self._most_octets:
            self._held.clear()
            raise Malformed(f"it is longer than {self._most_octets:,} bytes")
        if not message.status & _LAST:
            return None
        whole, crc = bytes(self._held[:-4]), self._held[-4:]
        self._held.clear()
        return whole if zlib.crc32(whole).to_bytes(4, "little") == crc else None
