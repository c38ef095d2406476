"""A request sequence as a file: "FSEQ", a version, the dictionary's hash, its steps, a CRC-16.

The steps are laid out as in TC[21,1]: a count N, then N times a request and its delay. Before the
CRC may come their portable requests, a JSON list in zlib's format, for any other dictionary.
"""

import json
import struct
import zlib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from fastcrc import crc16

from flatsat_core.errors import InputError
from flatsat_core.link.portable_requests import from_portable, to_portable
from flatsat_core.link.pus import FailureCode, PacketError
from flatsat_core.link.pus_layouts.sequences import STEPS
from flatsat_core.mission.dictionary import Dictionary

FORMAT_VERSION = 1
MAX_STEPS = 1024
MAX_STEPS_OCTETS = 65_536
MAX_FILE_OCTETS = 4 * MAX_STEPS_OCTETS

_MAGIC = b"FSEQ"
_HEADER = struct.Struct(">4sBI")
_CRC_OCTETS = 2
_MAX_JSON_OCTETS = 1 << 22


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


def encode_steps(steps: Sequence[Step]) -> bytes:
    """The count N and the steps; raises InputError if no flight computer would take them."""
    octets = STEPS.encode(STEPS.check(rows_of(steps)))
    if not 1 <= len(steps) <= MAX_STEPS:
        raise PacketError(
            FailureCode.BAD_ARGUMENT, f"a sequence has 1 to {MAX_STEPS} steps, not {len(steps)}"
        )
    if len(octets) > MAX_STEPS_OCTETS:
        raise PacketError(
            FailureCode.BAD_LENGTH, f"a sequence takes at most {MAX_STEPS_OCTETS} octets"
        )
    return octets


def checksum(steps: Sequence[Step]) -> int:
    """What TM[21,10] reports: the packets' CRC-16, over the count N and the steps."""
    return crc16.ibm_3740(encode_steps(steps))


def pack_sequence(steps: Sequence[Step], dictionary: Dictionary) -> bytes:
    """The file; raises InputError if no flight computer would take it."""
    body = _HEADER.pack(_MAGIC, FORMAT_VERSION, dictionary.hash) + encode_steps(steps)
    portable = [to_portable(dictionary, step.request) for step in steps]
    body += zlib.compress(json.dumps(portable, separators=(",", ":")).encode())
    return body + crc16.ibm_3740(body).to_bytes(_CRC_OCTETS)


def unpack_sequence(octets: bytes, dictionary: Dictionary) -> list[Step]:
    """The steps in a file, for this dictionary; raises PacketError unless it can give them all."""
    made_for = _check_frame(octets)
    body = octets[:-_CRC_OCTETS]
    try:
        rows, end = STEPS.decode(body, _HEADER.size)
        steps = steps_of(rows)
        if made_for != dictionary.hash:
            steps = _carry_over(steps, body[end:], dictionary)
        encode_steps(steps)
    except PacketError:
        raise
    except InputError as error:
        raise PacketError(FailureCode.BAD_ARGUMENT, str(error)) from None
    return steps


def _check_frame(octets: bytes) -> int:
    """The hash in a file that is whole."""
    if len(octets) > MAX_FILE_OCTETS:
        raise PacketError(
            FailureCode.BAD_LENGTH, f"a sequence file has at most {MAX_FILE_OCTETS} octets"
        )
    if len(octets) < _HEADER.size + _CRC_OCTETS or not octets.startswith(_MAGIC):
        raise PacketError(FailureCode.BAD_HEADER, "it is not a sequence file")
    _, version, made_for = _HEADER.unpack_from(octets)
    if version != FORMAT_VERSION:
        raise PacketError(
            FailureCode.BAD_HEADER, f"it has format {version}; this release reads {FORMAT_VERSION}"
        )
    if crc16.ibm_3740(octets):
        raise PacketError(FailureCode.BAD_CHECKSUM, "its checksum is wrong")
    return int(made_for)


def _carry_over(steps: Sequence[Step], packed: bytes, dictionary: Dictionary) -> list[Step]:
    try:
        portable = json.loads(zlib.decompressobj().decompress(packed, _MAX_JSON_OCTETS))
        pairs = list(zip(steps, portable, strict=True))
    except (zlib.error, RecursionError, TypeError, ValueError):
        raise PacketError(
            FailureCode.OTHER_DICTIONARY, "it is of another dictionary, and gives no names"
        ) from None
    carried = []
    for number, (step, request) in enumerate(pairs, 1):
        try:
            carried.append(step._replace(request=from_portable(dictionary, request)))
        except PacketError as error:
            raise PacketError(error.code, f"step {number}: {error}") from None
    return carried
