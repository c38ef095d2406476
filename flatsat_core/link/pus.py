"""PUS-C packets (ECSS-E-ST-70-41C section 7.4): headers, time stamp and checksum.

Telecommands go through spacepackets. Telemetry is on the hot path at both ends, so it is packed
and unpacked directly, to the same bytes.
"""

import struct
from collections.abc import Mapping
from enum import IntEnum, IntFlag
from typing import NamedTuple

from fastcrc import crc16
from spacepackets.ecss.tc import PusTc

from flatsat_core.errors import InputError
from flatsat_core.link.frames.packets import SEQUENCE_COUNTS, apid_of, packet_length
from flatsat_core.link.time_code import CUC_SIZE, P_FIELD, TICKS_PER_S
from flatsat_core.mission.dictionary import Dictionary

MAX_TC_OCTETS = 4096
MAX_TM_OCTETS = 65542  # the longest space packet
REQUEST_ID_OCTETS = 4

_PUS_C = 2
_TM_TYPE = 0x0800  # version 0, telemetry, with a secondary header
_TC_TYPE = 0x1800
_UNSEGMENTED = 0xC000
_CRC_OCTETS = 2
_TC_HEADER_OCTETS = 11
_TM_HEADER = struct.Struct(">HHHBBBHHBIH")

TC_OVERHEAD_OCTETS = _TC_HEADER_OCTETS + _CRC_OCTETS
TM_OVERHEAD_OCTETS = _TM_HEADER.size + _CRC_OCTETS
TM_TIME_CODE = slice(_TM_HEADER.size - CUC_SIZE, _TM_HEADER.size)


class Ack(IntFlag):
    """The reports of success that a request asks for. Failure is always reported."""

    NONE = 0
    ACCEPTANCE = 1
    START = 2
    PROGRESS = 4
    COMPLETION = 8
    ALL = 15


class FailureCode(IntEnum):
    """Why a request failed. The standard leaves these codes to the mission."""

    ILLEGAL_APID = 0
    BAD_LENGTH = 1
    BAD_CHECKSUM = 2
    BAD_HEADER = 3
    UNKNOWN_COMMAND = 4
    BAD_ARGUMENT = 5
    REJECTED = 6
    ABORTED = 7
    NOT_ARMED = 8
    NOT_FOUND = 9
    FULL = 10
    WRONG_STATE = 11
    TOO_LATE = 12
    OTHER_DICTIONARY = 13
    MEDIUM_FAILED = 14


class PacketError(InputError):
    """Bytes that are not a packet that we can use."""

    def __init__(self, code: FailureCode, reason: str) -> None:
        super().__init__(reason)
        self.code = code


class Telecommand(NamedTuple):
    """A request, as its packet gives it."""

    apid: int
    sequence_count: int
    service: int
    subtype: int
    data: bytes = b""
    ack: Ack = Ack.ALL
    source_id: int = 0


class Telemetry(NamedTuple):
    """A report, as its packet gives it."""

    apid: int
    sequence_count: int
    service: int
    subtype: int
    time_s: float
    data: bytes = b""
    type_count: int = 0
    destination_id: int = 0
    time_status: int = 0


def request_id(packet: bytes) -> bytes:
    """What verification reports call a request: the first four octets of its packet."""
    return packet[:REQUEST_ID_OCTETS].ljust(REQUEST_ID_OCTETS, b"\0")


def source_id(packet: bytes) -> int:
    """Who sent a request, even one that cannot be accepted; 0 if it has no PUS-C header."""
    has_header = len(packet) >= _TC_HEADER_OCTETS and packet[6] >> 4 == _PUS_C
    return int.from_bytes(packet[_TC_HEADER_OCTETS - 2 : _TC_HEADER_OCTETS]) if has_header else 0


def pack_tc(request: Telecommand) -> bytes:
    """The packet of a request."""
    if (size := len(request.data) + TC_OVERHEAD_OCTETS) > MAX_TC_OCTETS:
        raise InputError(f"a telecommand of {size} octets is over the limit of {MAX_TC_OCTETS}")
    packet = PusTc(
        service=request.service,
        message_subtype=request.subtype,
        apid=request.apid,
        app_data=request.data,
        seq_count=request.sequence_count % SEQUENCE_COUNTS,
        source_id=request.source_id,
        ack_flags=int(request.ack),
    )
    return bytes(packet.pack())


def command_packet(
    dictionary: Dictionary,
    name: str,
    arguments: Mapping[str, object],
    sequence_count: int,
    ack: Ack = Ack.ALL,
    source_id: int = 0,
) -> bytes:
    """The packet of a dictionary command; raises InputError for a bad name or argument."""
    command = dictionary.commands[name]
    data = command.encode(arguments)
    message_type = command.service, command.subtype
    return pack_tc(
        Telecommand(dictionary.apid, sequence_count, *message_type, data, ack, source_id)
    )


def _check(packet: bytes, packet_type: int, shortest: int, longest: int) -> None:
    size = len(packet)
    if not shortest <= size <= longest:
        raise PacketError(FailureCode.BAD_LENGTH, f"{size} octets, not {shortest} to {longest}")
    if size != (stated := packet_length(packet)):
        raise PacketError(FailureCode.BAD_LENGTH, f"{size} octets, but the header says {stated}")
    if crc16.ibm_3740(packet):
        raise PacketError(FailureCode.BAD_CHECKSUM, "the checksum is wrong")
    if packet[0] >> 3 != packet_type >> 11 or packet[2] >> 6 != 3 or packet[6] >> 4 != _PUS_C:
        kind = "telecommand" if packet_type == _TC_TYPE else "telemetry packet"
        raise PacketError(FailureCode.BAD_HEADER, f"not an unsegmented PUS-C {kind}")


def unpack_tc(packet: bytes) -> Telecommand:
    """The request in exactly one packet; raises PacketError for anything else."""
    _check(packet, _TC_TYPE, TC_OVERHEAD_OCTETS, MAX_TC_OCTETS)
    tc = PusTc.unpack(packet)
    ack = Ack(tc.pus_tc_sec_header.ack_flags)
    return Telecommand(
        tc.apid, tc.seq_count, tc.service, tc.message_subtype, tc.app_data, ack, tc.source_id
    )


def pack_tm(
    apid: int,
    sequence_count: int,
    service: int,
    subtype: int,
    time_s: float,
    data: bytes = b"",
    type_count: int = 0,
    destination_id: int = 0,
    time_status: int = 0,
) -> bytes:
    """The packet of a report. The arguments are the fields of `Telemetry`; the counts wrap."""
    ticks = round(time_s * TICKS_PER_S)
    header = _TM_HEADER.pack(
        _TM_TYPE | apid,
        _UNSEGMENTED | sequence_count % SEQUENCE_COUNTS,
        len(data) + TM_OVERHEAD_OCTETS - 7,
        _PUS_C << 4 | time_status & 0xF,
        service,
        subtype,
        type_count & 0xFFFF,
        destination_id,
        P_FIELD,
        ticks >> 16,
        ticks & 0xFFFF,
    )
    body = header + data
    return body + crc16.ibm_3740(body).to_bytes(_CRC_OCTETS)


def unpack_tm(packet: bytes) -> Telemetry:
    """The report in exactly one packet; raises PacketError for anything else."""
    _check(packet, _TM_TYPE, TM_OVERHEAD_OCTETS, MAX_TM_OCTETS)
    _, sequence, _, _, service, subtype, type_count, destination, p_field, seconds, ticks = (
        _TM_HEADER.unpack_from(packet)
    )
    if p_field != P_FIELD:
        raise PacketError(FailureCode.BAD_HEADER, f"unknown time code {p_field:#04x}")
    return Telemetry(
        apid_of(packet),
        sequence % SEQUENCE_COUNTS,
        service,
        subtype,
        seconds + ticks / TICKS_PER_S,
        packet[_TM_HEADER.size : -_CRC_OCTETS],
        type_count,
        destination,
        packet[6] & 0xF,
    )
