"""Lays fields out as a command's arguments."""

from typing import Any
from xml.etree.ElementTree import Element

from flatsat_core.link.time_code import P_FIELD, utc_time
from flatsat_core.mission.fields import Field, Kind
from flatsat_core.mission.xtce.elements import dynamic_value, element, text_element
from flatsat_core.mission.xtce.names import spell, within
from flatsat_core.mission.xtce.scalars import argument_type, type_name, unsigned_type

# XTCE 1.2 cannot say that an argument is as long as the value given for it. Yamcs can be told.
_AS_LONG_AS_GIVEN = "_yamcs_ignore"
_LENGTH_THEN_OCTETS = "org.yamcs.algo.LeadingSizeBinaryEncoder(16)"


def fixed_entry(name: str, bits: int, value: int) -> Element:
    octets = value.to_bytes(-(-bits // 8))
    return element("FixedValueEntry", name=name, binaryValue=octets.hex(), sizeInBits=bits)


def _initial_value(field: Field) -> object:
    default: Any = field.default
    if default is None or field.kind is Kind.GROUP:
        return None
    if field.kind is Kind.TIME:
        return utc_time(default).isoformat(timespec="milliseconds").replace("+00:00", "Z")
    if field.kind is Kind.BOOL:
        return str(default)  # as the type's oneStringValue and zeroStringValue are by default
    return default.hex() if isinstance(default, bytes) else default


class Arguments:
    """Collects the types of all commands' arguments."""

    def __init__(self) -> None:
        self.types: list[Element] = []

    def unsigned(self, owner: str, name: str, bits: int) -> Element:
        self.types.append(unsigned_type("Argument", f"{owner}--{name}", bits))
        return element("Argument", name=name, argumentTypeRef=self.types[-1].get("name"))

    def lay_out(self, owner: str, field: Field) -> tuple[list[Element], list[Element]]:
        """A field's arguments, and their entries in the command's container."""
        arguments = self._arguments(owner, field)
        entries = [element("ArgumentRefEntry", argumentRef=item.get("name")) for item in arguments]
        if field.kind is Kind.TIME:
            entries.insert(0, fixed_entry(within(spell(field.name), "p_field"), 8, P_FIELD))
        return arguments, entries

    def _arguments(self, owner: str, field: Field) -> list[Element]:
        """A field's argument, after its count if it is a group."""
        name, counts = within(owner, field.name), []
        if field.kind is Kind.GROUP:
            count = within(spell(field.name), "count")
            counts.append(self.unsigned(owner, count, 16))
            made = self._array(name, field, count)
        elif field.kind is Kind.STRING:
            made = _string(name, field)
        elif field.kind in (Kind.BYTES, Kind.PACKET, Kind.DEDUCED):
            made = _octets(name, field)
        else:
            made = argument_type(name, field)
        self.types.append(made)
        argument = element(
            "Argument",
            name=spell(field.name),
            argumentTypeRef=type_name(name),
            shortDescription=field.description or None,
            initialValue=_initial_value(field),
        )
        return [*counts, argument]

    def _array(self, name: str, group: Field, count: str) -> Element:
        members = []
        for field in group.members:
            if field.kind is Kind.TIME:
                members.append(self.unsigned(name, within(spell(field.name), "p_field"), 8))
                members[-1].set("initialValue", str(P_FIELD))
            members += self._arguments(f"{name}--row", field)
        for member in members:
            member.tag = "Member"
            member.set("typeRef", member.attrib.pop("argumentTypeRef"))
        row = members[0].get("typeRef")
        if len(members) > 1:
            row = type_name(f"{name}--row")
            self.types.append(
                element("AggregateArgumentType", element("MemberList", *members), name=row)
            )
        last = dynamic_value(element("ArgumentInstanceRef", argumentRef=count), intercept=-1)
        dimension = element(
            "Dimension",
            element("StartingIndex", text_element("FixedValue", 0)),
            element("EndingIndex", last),
        )
        dimensions = element("DimensionList", dimension)
        return element("ArrayArgumentType", dimensions, name=type_name(name), arrayTypeRef=row)


def _string(name: str, field: Field) -> Element:
    size = element(
        "Variable",
        element("DynamicValue", element("ParameterInstanceRef", parameterRef=_AS_LONG_AS_GIVEN)),
        element("LeadingSize", sizeInBitsOfSizeTag=8),
        maxSizeInBits=8 * (1 + field.max_octets),
    )
    encoding = element("StringDataEncoding", size, encoding="UTF-8")
    return element("StringArgumentType", encoding, name=type_name(name))


def _octets(name: str, field: Field) -> Element:
    """Bytes after their length; a packet, or a deduced field in a group, just as given."""
    encoding = element("BinaryDataEncoding", element("SizeInBits", text_element("FixedValue", -1)))
    if field.kind is Kind.BYTES:
        code = text_element("AlgorithmText", _LENGTH_THEN_OCTETS, language="java")
        encoding.append(element("ToBinaryTransformAlgorithm", code, name="length_then_octets"))
    return element("BinaryArgumentType", encoding, name=type_name(name))
