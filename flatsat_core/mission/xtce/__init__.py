"""The dictionary as XTCE 1.2 (CCSDS 660.0-B-2), for other ground systems.

One file serves the schema, Yamcs and space_packet_parser. The last reads neither nested space
systems nor array and aggregate parameters, so there is one space system, of scalars.
"""

from xml.etree.ElementTree import indent, tostring

from flatsat_core.mission.dictionary import Dictionary
from flatsat_core.mission.xtce.commands import command_metadata
from flatsat_core.mission.xtce.elements import element
from flatsat_core.mission.xtce.names import spell
from flatsat_core.mission.xtce.telemetry import telemetry_metadata

__all__ = ["spell", "to_xtce"]

_NAMESPACE = "http://www.omg.org/spec/XTCE/20180204"


def to_xtce(dictionary: Dictionary, name: str) -> bytes:
    """The document of a space system of this name. It holds no date, so it can be compared."""
    root = element(
        "SpaceSystem",
        element("Header", validationStatus="Working", version=f"{dictionary.hash:08x}"),
        telemetry_metadata(dictionary),
        command_metadata(dictionary),
        name=spell(name),
        xmlns=_NAMESPACE,
    )
    indent(root)
    document: bytes = tostring(root, encoding="UTF-8", xml_declaration=True)
    return document + b"\n"
