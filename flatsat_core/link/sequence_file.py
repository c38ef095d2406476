"""A request sequence as a file: "FSEQ", a version, the dictionary's hash, its steps, a CRC-16.

The steps are laid out as in TC[21,1]: a count N, then N times a request and its delay.
"""

import struct
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from fastcrc import crc16

from flatsat_core.errors import InputError
from flatsat_core.link.pus import FailureCode, PacketError
from flatsat_core.link.pus_layouts.sequences import STEPS
from flatsat_core.mission.fields import decode_fields

FORMAT_VERSION = 1
MAX_STEPS = 1024
MAX_FILE_OCTETS = 65_536

_MAGIC = b"FSEQ"
_HEADER = struct.Struct(">4sBI")
_CRC_OCTETS = 2


class Step(NamedTuple):
    request: bytes
    delay_s: float
    """From its release to the next, or to the sequence's end."""


def steps_of(rows: Any) -> list[Step]:
    """The steps in a value of the field `steps`."""
    return [Step(**row) for row in rows]


def rows_of(steps: Sequence[Step]) -> list[Mapping[str, object]]:
    """The value of the field `steps`."""
    return [step._asdict() for step in steps]


def checksum(steps: Sequence[Step]) -> int:
    """What TM[21,10] reports: the packets' CRC-16, over the count N and the steps."""
    return crc16.ibm_3740(STEPS.encode(rows_of(steps)))


def pack_sequence(steps: Sequence[Step], dictionary_hash: int) -> bytes:
    """The file; raises InputError if no flight computer would take it."""
    body = _HEADER.pack(_MAGIC, FORMAT_VERSION, dictionary_hash)
    body += STEPS.encode(STEPS.check(rows_of(steps)))
    _check_size(len(steps), len(body) + _CRC_OCTETS)
    return body + crc16.ibm_3740(body).to_bytes(_CRC_OCTETS)


def unpack_sequence(octets: bytes, dictionary_hash: int) -> list[Step]:
    """The steps in a file; raises PacketError unless it is whole and made for this dictionary."""
    _check_size(1, len(octets))
    if len(octets) < _HEADER.size + _CRC_OCTETS or not octets.startswith(_MAGIC):
        raise PacketError(FailureCode.BAD_HEADER, "it is not a sequence file")
    _, version, made_for = _HEADER.unpack_from(octets)
    if version != FORMAT_VERSION:
        raise PacketError(
            FailureCode.BAD_HEADER, f"it has format {version}; this release reads {FORMAT_VERSION}"
        )
    if crc16.ibm_3740(octets):
        raise PacketError(FailureCode.BAD_CHECKSUM, "its checksum is wrong")
    if made_for != dictionary_hash:
        raise PacketError(
            FailureCode.OTHER_DICTIONARY,
            f"it was made for dictionary {made_for:08x}, not {dictionary_hash:08x}",
        )
    try:
        (values,) = decode_fields([STEPS], octets[_HEADER.size : -_CRC_OCTETS])
        steps = steps_of(STEPS.check(values[STEPS.name]))
    except InputError as error:
        raise PacketError(FailureCode.BAD_ARGUMENT, str(error)) from None
    _check_size(len(steps), len(octets))
    return steps


def _check_size(steps: int, octets: int) -> None:
    if not 1 <= steps <= MAX_STEPS:
        raise PacketError(
            FailureCode.BAD_ARGUMENT, f"a sequence has 1 to {MAX_STEPS} steps, not {steps}"
        )
    if octets > MAX_FILE_OCTETS:
        raise PacketError(
            FailureCode.BAD_LENGTH, f"a sequence takes at most {MAX_FILE_OCTETS} octets"
        )
