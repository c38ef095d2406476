"""What TM and AOS frames have in common."""

from typing import ClassVar, NamedTuple, Protocol

from flatsat_core.link.frames.integrity import FrameError, fecf_matches

# First header pointers that point at nothing.
ONLY_IDLE_DATA = 0x7FE
NO_PACKET_START = 0x7FF


class DownlinkFrame(NamedTuple):
    spacecraft: int
    channel: int
    channel_count: int
    first_header: int
    data: bytes  # the packet zone, in clear
    ocf: bytes = b""
    master_count: int | None = None  # AOS has none
    secondary_header: bytes = b""  # TM: without its identification byte. AOS: the insert zone
    holds_packets: bool = True  # false if TM's synchronisation flag marks the data as private


class DownlinkFormat(Protocol):
    version: ClassVar[int]
    count_modulus: ClassVar[int]
    master_id_bits: ClassVar[int]  # version and spacecraft, with which each frame opens

    @property
    def length(self) -> int: ...

    @property
    def fecf(self) -> bool: ...

    def unpack(self, raw: bytes) -> DownlinkFrame:
        """Raises FrameError."""


def checked_end(layout: DownlinkFormat, raw: bytes) -> int:
    """Check a frame's length, checksum and version, and return where its checksum starts."""
    if len(raw) != layout.length:
        raise FrameError(f"the frame has {len(raw)} bytes instead of {layout.length}")
    if layout.fecf and not fecf_matches(raw):
        raise FrameError("the frame's checksum is wrong")
    if raw[0] >> 6 != layout.version:
        raise FrameError(f"the frame's version field is {raw[0] >> 6} instead of {layout.version}")
    return len(raw) - 2 * layout.fecf
