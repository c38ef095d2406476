"""TM transfer frames (132.0-B, 4.1)."""

from dataclasses import dataclass
from struct import Struct
from typing import ClassVar

from flatsat_core.errors import InputError
from flatsat_core.link.frames.downlink import ONLY_IDLE_DATA, DownlinkFrame, checked_end
from flatsat_core.link.frames.integrity import FrameError, Security, with_fecf

_HEADER = Struct(">HBBH")
_SECONDARY_HEADER, _SYNCHRONISATION, _UNSEGMENTED = 0x8000, 0x4000, 0x1800
_MAX_LENGTH = 2048


@dataclass(frozen=True, slots=True)
class TmFormat:
    """What both ends must agree on. `security` covers every frame but those of only idle data."""

    length: int
    fecf: bool = True
    security: Security | None = None

    version: ClassVar[int] = 0
    count_modulus: ClassVar[int] = 256
    master_id_bits: ClassVar[int] = 12

    def __post_init__(self) -> None:
        shortest = self.length - self.capacity(ocf=False) + 1
        if not shortest <= self.length <= _MAX_LENGTH:
            raise InputError(f"TM frame length {self.length}: must be {shortest} to {_MAX_LENGTH}")

    def capacity(self, ocf: bool, secondary_header_length: int = 0, idle: bool = False) -> int:
        """The bytes of data that a frame holds."""
        secondary = secondary_header_length + 1 if secondary_header_length else 0
        security = self.security.overhead if self.security and not idle else 0
        return self.length - _HEADER.size - secondary - security - 4 * ocf - 2 * self.fecf

    def pack(self, frame: DownlinkFrame) -> bytes:
        spacecraft, channel, count, status, data, ocf, master_count, secondary, packets = frame
        if spacecraft >> 10 or channel >> 3 or len(ocf) not in (0, 4) or len(secondary) > 63:
            raise ValueError("a field does not fit in a TM frame")
        status |= _UNSEGMENTED if packets else _SYNCHRONISATION
        if secondary:
            status |= _SECONDARY_HEADER
            secondary = bytes([len(secondary)]) + secondary
        identity = spacecraft << 4 | channel << 1 | bool(ocf)
        header = _HEADER.pack(identity, master_count or 0, count, status) + secondary
        if self.security and frame.first_header != ONLY_IDLE_DATA:
            data = self.security.protect(header, data)
        raw = with_fecf(header + data + ocf) if self.fecf else header + data + ocf
        if len(raw) != self.length:
            raise ValueError(f"the fields make a frame of {len(raw)} bytes, not {self.length}")
        return raw

    def unpack(self, raw: bytes) -> DownlinkFrame:
        ocf_end = checked_end(self, raw)
        identity, master_count, count, status = _HEADER.unpack_from(raw)
        start, end = _HEADER.size, ocf_end - 4 * (identity & 1)
        if status & _SECONDARY_HEADER:
            start += (raw[start] & 0x3F) + 1
        if start >= end:
            raise FrameError("the frame's headers leave no room for data")
        data, first_header = raw[start:end], status & 0x7FF
        if self.security and first_header != ONLY_IDLE_DATA:
            data = self.security.unprotect(raw[:start], data)
        return DownlinkFrame(
            identity >> 4,
            identity >> 1 & 7,
            count,
            first_header,
            data,
            raw[end:ocf_end],
            master_count,
            raw[_HEADER.size + 1 : start],
            not status & _SYNCHRONISATION,
        )
