"""TC transfer frames (232.0-B, 4.1)."""

from dataclasses import dataclass
from enum import IntEnum
from struct import Struct
from typing import NamedTuple

from flatsat_core.errors import InputError
from flatsat_core.link.frames.integrity import FrameError, Security, fecf_matches, with_fecf

_HEADER = Struct(">HHB")
_MAX_LENGTH = 1024

# The data fields of the two control commands (4.1.3.3).
UNLOCK = b"\x00"
SET_VR_PREFIX = b"\x82\x00"


def set_vr(value: int) -> bytes:
    return SET_VR_PREFIX + bytes([value])


class FrameType(IntEnum):
    """The bypass flag and the control command flag."""

    AD = 0b00  # data, in sequence
    BD = 0b10  # data, expedited
    BC = 0b11  # a control command for the FARM


class TcFrame(NamedTuple):
    spacecraft: int
    channel: int
    type: FrameType
    sequence: int
    data: bytes  # with the segment header, if the channel has one


@dataclass(frozen=True, slots=True)
class TcFormat:
    """What both ends must agree on.

    `security` covers AD and BD frames; its header follows the segment header, which it
    authenticates. The standard leaves BC frames in clear, unless `secure_control` is set here.
    """

    fecf: bool = True
    segment_header: bool = True
    max_length: int = _MAX_LENGTH
    security: Security | None = None
    secure_control: bool = False

    def __post_init__(self) -> None:
        shortest = self.max_length - self.capacity + len(set_vr(0))
        if not shortest <= self.max_length <= _MAX_LENGTH:
            raise InputError(
                f"TC frame length {self.max_length}: must be {shortest} to {_MAX_LENGTH}"
            )

    @property
    def capacity(self) -> int:
        """The longest `TcFrame.data`."""
        security = self.security.overhead if self.security else 0
        return self.max_length - _HEADER.size - security - 2 * self.fecf

    def pack(self, frame: TcFrame) -> bytes:
        if not 0 < len(frame.data) <= self.capacity:
            raise ValueError(f"a TC frame holds 1 to {self.capacity} bytes, not {len(frame.data)}")
        if frame.spacecraft >> 10 or frame.channel >> 6 or frame.sequence >> 8:
            raise ValueError("a field does not fit in a TC frame's header")
        if security := self._security_of(frame):
            header, data = self._divide(frame, security.overhead)
            raw = header + security.protect(header, data)
        else:
            raw = b"".join(self._divide(frame))
        return with_fecf(raw) if self.fecf else raw

    def unpack(self, raw: bytes) -> TcFrame:
        """The frame with which `raw` begins, still protected; a CLTU's fill may follow it."""
        if len(raw) < _HEADER.size:
            raise FrameError(f"{len(raw)} bytes are too few for a TC frame")
        first, second, sequence = _HEADER.unpack_from(raw)
        length = (second & 0x3FF) + 1
        end = length - 2 * self.fecf
        if end <= _HEADER.size or length > min(len(raw), self.max_length):
            raise FrameError(f"the frame claims {length} bytes, and {len(raw)} arrived")
        if self.fecf and not fecf_matches(raw[:length]):
            raise FrameError("the frame's checksum is wrong")
        if first & 0xCC00 or first >> 12 == 0b01:
            raise FrameError("the frame's version, type or spare bits are not those of a TC frame")
        data = raw[_HEADER.size : end]
        return TcFrame(first & 0x3FF, second >> 10, FrameType(first >> 12), sequence, data)

    def unprotect(self, frame: TcFrame) -> TcFrame:
        """An unpacked frame in clear; raises SecurityError.

        This is a step of its own because the standard puts the FARM between the two.
        """
        if not (security := self._security_of(frame)):
            return frame
        header, data = self._divide(frame)
        return frame._replace(data=header[_HEADER.size :] + security.unprotect(header, data))

    def _security_of(self, frame: TcFrame) -> Security | None:
        return self.security if frame.type != FrameType.BC or self.secure_control else None

    def _divide(self, frame: TcFrame, growth: int = 0) -> tuple[bytes, bytes]:
        """The primary and segment headers, and the rest of the data."""
        length = _HEADER.size + len(frame.data) + growth + 2 * self.fecf
        header = _HEADER.pack(
            frame.type << 12 | frame.spacecraft, frame.channel << 10 | length - 1, frame.sequence
        )
        split = int(self.segment_header and frame.type != FrameType.BC)
        return header + frame.data[:split], frame.data[split:]
