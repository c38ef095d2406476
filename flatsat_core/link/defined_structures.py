"""Housekeeping structures that are defined in flight, and how their reports are told apart.

An identifier may stand for one layout today and another tomorrow, and the ground may hear the
reports, and the TM[3,10] that describe them, in any order or not at all. So each such report has
a tag of its layout in its header, as its destination id, and is read only by a layout of that tag.
"""

import struct
import zlib
from collections.abc import Iterable, Mapping
from typing import Any

from flatsat_core.link.pus_layouts.housekeeping import STRUCTURE_REPORT
from flatsat_core.mission.dictionary import ID_OCTETS, Dictionary, StructureDef

MAX_KNOWN_LAYOUTS = 4096


def spare_ids(dictionary: Dictionary) -> dict[str, int]:
    """The structures that can be defined in flight, by name."""
    if STRUCTURE_REPORT not in dictionary.reports:
        return {}
    choices = dictionary.reports[STRUCTURE_REPORT].fields[0].choices
    return {name: code for name, code in choices.items() if name not in dictionary.structures}


def define_structure(dictionary: Dictionary, name: str, parameters: Iterable[str]) -> StructureDef:
    """A spare structure with these parameters. It has no period of its own."""
    entries = tuple(dictionary.telemetry[parameter] for parameter in parameters)
    return StructureDef(spare_ids(dictionary)[name], name, entries, period_s=0.0, enabled=False)


def layout_digest(dictionary: Dictionary, structure: StructureDef) -> int:
    """The CRC-32 of the dictionary's hash, the structure's id and its parameters' ids."""
    ids = [structure.id, *(parameter.id for parameter in structure.parameters)]
    return zlib.crc32(struct.pack(f">I{len(ids)}H", dictionary.hash, *ids))


def layout_tag(dictionary: Dictionary, structure: StructureDef) -> int:
    """From 1 to 65535: the destination id of the structure's reports."""
    return layout_digest(dictionary, structure) % 0xFFFF + 1


class DefinedStructures:
    """The layouts that TM[3,10] has told of. Beyond MAX_KNOWN_LAYOUTS the least recent goes."""

    def __init__(self, dictionary: Dictionary) -> None:
        self._dictionary = dictionary
        self._spares = spare_ids(dictionary)
        self._ids = {code.to_bytes(ID_OCTETS) for code in self._spares.values()}
        self._layouts: dict[tuple[bytes, int], StructureDef] = {}

    def is_spare(self, data: bytes) -> bool:
        """Whether the source data of a TM[3,25] is of a structure defined in flight."""
        return data[:ID_OCTETS] in self._ids

    def learn(self, row: Mapping[str, Any]) -> bool:
        """Take the row of a TM[3,10], and tell whether its layout is new."""
        if row["report"] not in self._spares:
            return False
        structure = define_structure(self._dictionary, row["report"], row["parameters"])
        key = structure.id.to_bytes(ID_OCTETS), layout_tag(self._dictionary, structure)
        known = self._layouts.pop(key, None)
        self._layouts[key] = structure
        if len(self._layouts) > MAX_KNOWN_LAYOUTS:
            del self._layouts[next(iter(self._layouts))]
        return known is None

    def find(self, data: bytes, destination_id: int) -> StructureDef | None:
        """The layout of a TM[3,25], if it has been told of."""
        return self._layouts.get((data[:ID_OCTETS], destination_id))
