"""The blocks of a packet store, as they lie on the medium.

A block is a label, a summary, and packets end to end, each guarded by its own checksum. The
summary is zeros until the block is full; with it, a boot need not read the packets.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from zlib import crc32

from fastcrc import crc16

from flatsat_core.link.frames.packets import packet_length
from flatsat_core.link.pus import TM_OVERHEAD_OCTETS, TM_TIME_CODE
from flatsat_core.link.time_code import CUC_SIZE
from flatsat_core.storage.medium import Medium, MediumError

FORMAT_VERSION = 1

_CRC_OCTETS = 4
_LABEL = struct.Struct(">BI")  # the format, and the hash of the packets' dictionary
_SUMMARY = struct.Struct(f">II{CUC_SIZE}s{CUC_SIZE}s")  # octets, packets, earliest, latest
_SUMMARY_AT = _LABEL.size + _CRC_OCTETS
_PACKETS_AT = _SUMMARY_AT + _SUMMARY.size + _CRC_OCTETS


@dataclass(slots=True, eq=False)
class Block:
    """Time codes sort as bytes, so the span of the packets is kept without decoding."""

    name: str
    number: int
    dictionary_hash: int
    octets: int = 0
    packets: int = 0
    earliest: bytes = b"\xff"
    latest: bytes = b""
    damaged: int = 0  # places found so far

    def count(self, packet: bytes) -> None:
        stamp = packet[TM_TIME_CODE]
        self.octets += len(packet)
        self.packets += 1
        if stamp > self.latest:
            self.latest = stamp
        if stamp < self.earliest:
            self.earliest = stamp

    def header(self) -> bytes:
        label = _guarded(_LABEL.pack(FORMAT_VERSION, self.dictionary_hash))
        return (label + self._summary() if self.packets else label).ljust(_PACKETS_AT, b"\0")

    def seal(self, medium: Medium) -> None:
        medium.write(self.name, _SUMMARY_AT, self._summary())

    def read(self, medium: Medium, offset: int = 0) -> Iterator[bytes]:
        """The good packets that it has now, from an offset among them."""
        return self._split(medium.read(self.name, _PACKETS_AT + offset, self.octets - offset))

    def _summary(self) -> bytes:
        return _guarded(_SUMMARY.pack(self.octets, self.packets, self.earliest, self.latest))

    def _split(self, octets: bytes, may_be_cut: bool = False) -> Iterator[bytes]:
        offset = gaps = 0
        lost_at: int | None = None
        while offset < len(octets):
            if packet := _packet_at(octets, offset):
                lost_at = None
                offset += len(packet)
                yield packet
                continue
            if lost_at is None:
                lost_at = offset
                gaps += 1
            offset += 1
        if may_be_cut and lost_at is not None and _is_cut(octets[lost_at:]):
            gaps -= 1
        self.damaged = max(self.damaged, gaps)


def open_block(medium: Medium, name: str, number: int) -> Block:
    """The block as a reset or a kill left it. Whatever is not a whole packet is taken out."""
    header = medium.read(name, 0, _PACKETS_AT)
    block = Block(name, number, dictionary_hash=0)
    if len(header) < _PACKETS_AT:
        return block
    if label := _checked(header[:_SUMMARY_AT]):
        version, block.dictionary_hash = _LABEL.unpack(label)
        if version > FORMAT_VERSION:
            raise MediumError(
                f"{name}: is stored in format {version}, and this release reads up to "
                f"{FORMAT_VERSION}; upgrade flatsat, or use another folder"
            )
        if summary := _checked(header[_SUMMARY_AT:]):
            sealed = Block(name, number, block.dictionary_hash, *_SUMMARY.unpack(summary))
            if medium.size(name) == _PACKETS_AT + sealed.octets:
                return sealed
    octets = medium.read(name, _PACKETS_AT)
    packets = list(block._split(octets, may_be_cut=True))
    for packet in packets:
        block.count(packet)
    block.damaged += not label
    if block.octets < len(octets) or not label:
        medium.replace(name, block.header() + b"".join(packets))
    return block


def _packet_at(octets: bytes, offset: int) -> bytes | None:
    if len(octets) - offset < TM_OVERHEAD_OCTETS:
        return None
    # Telemetry with a secondary header, unsegmented, of PUS-C: most damage ends here, cheaply.
    if octets[offset] >> 3 != 1 or octets[offset + 2] >> 6 != 3 or octets[offset + 6] >> 4 != 2:
        return None
    size = packet_length(octets, offset)
    packet = octets[offset : offset + size]
    return (
        packet if len(packet) == size >= TM_OVERHEAD_OCTETS and not crc16.ibm_3740(packet) else None
    )


def _is_cut(tail: bytes) -> bool:
    return len(tail) < TM_OVERHEAD_OCTETS or len(tail) < packet_length(tail)


def _guarded(body: bytes) -> bytes:
    return body + crc32(body).to_bytes(_CRC_OCTETS)


def _checked(record: bytes) -> bytes | None:
    body = record[:-_CRC_OCTETS]
    return body if _guarded(body) == record else None
