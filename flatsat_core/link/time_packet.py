"""TM[9,2], the CUC time report, in the standard's time packet: APID 0 and no secondary header.

The standard leaves the time reference status to the mission. Ours is two octets: how often the
clock has been stepped, and the count of the frame that was sampled, so that a report is paired
with the right frame however many frames are lost or queued.
"""

import struct
from typing import NamedTuple

from fastcrc import crc16

from flatsat_core.link.frames.packets import SEQUENCE_COUNTS
from flatsat_core.link.pus import FailureCode, PacketError
from flatsat_core.link.time_code import CUC_SIZE, decode_cuc, encode_cuc

TIME_APID = 0
FRAME_COUNTS = 256
MAX_RATE_EXPONENT = 8
# Steps are counted in the four bits of time reference status that every PUS header has.
STEP_COUNTS = 16

_UNSEGMENTED = 0xC000
_BODY = struct.Struct(f">HHHB{CUC_SIZE}sBB")
_OCTETS = _BODY.size + 2


class TimeReport(NamedTuple):
    """The on-board time at which the first bit of a frame of virtual channel 0 was radiated."""

    sequence_count: int
    rate_exponent: int
    time_s: float
    clock_steps: int
    frame_count: int


def pack_time_report(report: TimeReport) -> bytes:
    """The packet of a report; its counts wrap."""
    body = _BODY.pack(
        TIME_APID,
        _UNSEGMENTED | report.sequence_count % SEQUENCE_COUNTS,
        _OCTETS - 7,
        report.rate_exponent,
        encode_cuc(report.time_s),
        report.clock_steps % STEP_COUNTS,
        report.frame_count % FRAME_COUNTS,
    )
    return body + crc16.ibm_3740(body).to_bytes(2)


def unpack_time_report(packet: bytes) -> TimeReport:
    """The report in exactly one packet; raises PacketError for anything else."""
    if len(packet) != _OCTETS:
        raise PacketError(FailureCode.BAD_LENGTH, f"{len(packet)} octets, not {_OCTETS}")
    if crc16.ibm_3740(packet):
        raise PacketError(FailureCode.BAD_CHECKSUM, "the checksum is wrong")
    identity, sequence, length, exponent, code, steps, frame_count = _BODY.unpack_from(packet)
    if identity != TIME_APID or sequence < _UNSEGMENTED or length != _OCTETS - 7:
        raise PacketError(FailureCode.BAD_HEADER, "not a time packet")
    try:
        time_s = decode_cuc(code)
    except ValueError as error:
        raise PacketError(FailureCode.BAD_HEADER, str(error)) from None
    return TimeReport(sequence % SEQUENCE_COUNTS, exponent, time_s, steps, frame_count)
