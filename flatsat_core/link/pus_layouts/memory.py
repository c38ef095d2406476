"""Service 6: raw-data memory management. Addresses and lengths count octets."""

from fastcrc import crc16

from flatsat_core.link.pus import MAX_TC_OCTETS
from flatsat_core.link.pus_layouts.names import Names, numbered
from flatsat_core.mission.dictionary import CommandDef, ReportDef
from flatsat_core.mission.fields import Field, Kind

# The most that one dump report holds. A dump of no more is answered in the cycle of its request.
PROMPT_DUMP_OCTETS = 4096

_ADDRESS = Field("address", Kind.U32, "", "Of the first octet")
_LENGTH = Field("length", Kind.U32, "", "In octets")
_DATA = Field("data", Kind.BYTES, max_octets=max(MAX_TC_OCTETS, PROMPT_DUMP_OCTETS))
_CHECKSUM = Field("checksum", Kind.U16, "", "The CRC-16 of the octets")


def checksum(data: bytes) -> int:
    """The CRC of annex B.1."""
    return crc16.ibm_3740(data)


def _areas(names: Names, *members: Field) -> tuple[Field, Field]:
    return numbered("memory", names.memories), Field("areas", Kind.GROUP, members=members)


def commands(names: Names) -> list[CommandDef]:
    memory = (numbered("memory", names.memories),)
    return [
        CommandDef("memory.load", 6, 2, _areas(names, _ADDRESS, _DATA, _CHECKSUM), hazardous=True),
        CommandDef("memory.dump", 6, 5, _areas(names, _ADDRESS, _LENGTH)),
        CommandDef("memory.check", 6, 9, _areas(names, _ADDRESS, _LENGTH)),
        CommandDef("memory.abort_dumps", 6, 12),
        CommandDef("memory.protect", 6, 15, memory),
        CommandDef("memory.unprotect", 6, 16, memory),
    ]


def reports(names: Names) -> list[ReportDef]:
    dumped = _areas(names, _ADDRESS, _DATA, _CHECKSUM)
    checked = _areas(names, _ADDRESS, _LENGTH, _CHECKSUM)
    return [
        ReportDef("memory.dumped", 6, 6, dumped, counted=False),
        ReportDef("memory.checked", 6, 10, checked, counted=False),
    ]
