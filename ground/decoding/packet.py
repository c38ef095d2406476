"""A space packet, and all that could be learnt about it."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any


class Problem(StrEnum):
    UNDESCRIBED = "undescribed"  # by the XTCE file or the dictionary
    SHORT = "short"  # of its container
    UNDECODABLE = "undecodable"
    CHECKSUM = "checksum"


@dataclass(slots=True)
class DecodedPacket:
    """`data` is the whole packet. `raw` and `values` may be one object, so copy before changing."""

    data: bytes
    apid: int
    count: int
    spacecraft: int | None = None
    channel: int | None = None
    pus: str | None = None
    """"A" or "C"."""
    service: int | None = None
    subtype: int | None = None
    time_s: float | None = None
    time: str | None = None
    """ISO 8601, if the epoch is known."""
    name: str | None = None
    """Of the container, report, event or command."""
    text: str | None = None
    problem: Problem | None = None
    detail: str | None = None
    unread: int = 0
    """Whole bytes after the container's last entry."""
    raw: dict[str, Any] = field(default_factory=dict)
    values: dict[str, Any] = field(default_factory=dict)

    @property
    def type(self) -> str:
        return "tc" if self.data[0] & 0x10 else "tm"

    @property
    def secondary_header(self) -> bool:
        return bool(self.data[0] & 0x08)

    @property
    def sequence_flags(self) -> int:
        return self.data[2] >> 6

    @property
    def length(self) -> int:
        return len(self.data)


def flag(packet: DecodedPacket, problem: Problem, detail: str) -> None:
    """The first problem stands, since it may be the cause of the others."""
    if packet.problem is None:
        packet.problem, packet.detail = problem, detail
