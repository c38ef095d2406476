"""AOS transfer frames whose data field is a multiplexing protocol data unit (732.0-B, 4.1)."""

from dataclasses import dataclass
from typing import ClassVar

from flatsat_core.errors import InputError
from flatsat_core.link.frames.downlink import ONLY_IDLE_DATA, DownlinkFrame, checked_end

IDLE_CHANNEL = 63
_MAX_LENGTH = 2048


@dataclass(frozen=True, slots=True)
class AosFormat:
    """Reads frames. Their header does not show which optional fields they have, so it is told."""

    length: int
    fecf: bool = True
    ocf: bool = False
    insert_zone_length: int = 0
    header_error_control: bool = False  # stepped over, not checked

    version: ClassVar[int] = 1
    count_modulus: ClassVar[int] = 1 << 24
    master_id_bits: ClassVar[int] = 10

    def __post_init__(self) -> None:
        if self.insert_zone_length < 0:
            raise InputError(f"insert zone length {self.insert_zone_length}: must not be negative")
        optional = 2 * self.header_error_control + 4 * self.ocf + 2 * self.fecf
        shortest = 9 + self.insert_zone_length + optional
        if not shortest <= self.length <= _MAX_LENGTH:
            raise InputError(f"AOS frame length {self.length}: must be {shortest} to {_MAX_LENGTH}")

    def unpack(self, raw: bytes) -> DownlinkFrame:
        ocf_end = checked_end(self, raw)
        insert_zone = 6 + 2 * self.header_error_control
        start, end = insert_zone + self.insert_zone_length, ocf_end - 4 * self.ocf
        channel = raw[1] & 0x3F
        first_header = int.from_bytes(raw[start : start + 2]) & 0x7FF
        return DownlinkFrame(
            spacecraft=int.from_bytes(raw[:2]) >> 6 & 0xFF,
            channel=channel,
            channel_count=int.from_bytes(raw[2:5]),
            first_header=ONLY_IDLE_DATA if channel == IDLE_CHANNEL else first_header,
            data=raw[start + 2 : end],
            ocf=raw[end:ocf_end],
            secondary_header=raw[insert_zone:start],
        )
