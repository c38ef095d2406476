"""Lays fields out as parameters and containers.

space_packet_parser reads each entry exactly once, but it does follow inheritance. So a packet's
layout branches at each count (none, one, several) and at each deduced field, and only the branch
for several rows needs a repeated entry.
"""

from collections.abc import Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element

from flatsat_core.mission.dictionary import Dictionary
from flatsat_core.mission.fields import Field, Kind
from flatsat_core.mission.xtce.elements import alias, comparison, dynamic_value, element
from flatsat_core.mission.xtce.names import ALIAS_NAMESPACE, spell, within
from flatsat_core.mission.xtce.scalars import OWN_COUNTS, parameter_type, type_name, unsigned_type


class Slot(NamedTuple):
    """A field, and the XTCE name of its parameter. A group's parameter is its count."""

    name: str
    field: Field


def slots(owner: str, fields: Sequence[Field]) -> list[Slot]:
    return [Slot(within(owner, field.name), field) for field in fields]


def _reference(name: str) -> Element:
    return element("ParameterInstanceRef", parameterRef=name)


class Containers:
    """Collects parameter types, parameters and containers, each in the order of its first use."""

    def __init__(self, dictionary: Dictionary) -> None:
        self._telemetry = {spell(name): entry for name, entry in dictionary.telemetry.items()}
        self._types: dict[str, Element] = {}
        self._parameters: dict[str, Element] = {}
        self._containers: dict[str, Element] = {}

    def metadata(self) -> Element:
        for name, entry in self._telemetry.items():  # some are in no packet
            self._entries(Slot(name, entry.field))
        self.unsigned(OWN_COUNTS, 32, "Never sent; in a calibrator, the counts being calibrated")
        return element(
            "TelemetryMetaData",
            element("ParameterTypeSet", *self._types.values()),
            element("ParameterSet", *self._parameters.values()),
            element("ContainerSet", *self._containers.values()),
        )

    def unsigned(self, name: str, bits: int, description: str = "") -> Element:
        """The entry of a plain number."""
        return self._entry(name, unsigned_type("Parameter", name, bits), description)

    def entries(self, layout: Sequence[Slot]) -> list[Element]:
        """The entries of a layout, without branching."""
        entries: list[Element] = []
        for position, slot in enumerate(layout):
            if slot.field.kind is Kind.DEDUCED:
                entries += self._deduced(layout[position - 1], slot)
            else:
                entries += self._entries(slot)
            if slot.field.kind is Kind.GROUP:
                entries.append(self._repeated(slot))
        return entries

    def add(
        self,
        name: str,
        entries: Sequence[Element],
        base: str | None = None,
        criteria: Sequence[Element] = (),
        *,
        abstract: bool = False,
    ) -> Element:
        """A container. It follows its base when all the criteria hold."""
        restriction = element("RestrictionCriteria", element("ComparisonList", *criteria))
        self._containers[name] = element(
            "SequenceContainer",
            element("EntryList", *entries),
            element("BaseContainer", restriction, containerRef=base) if base else None,
            name=name,
            abstract=abstract or None,
        )
        return self._containers[name]

    def add_packet(
        self,
        name: str,
        layout: Sequence[Slot],
        base: str,
        criteria: Sequence[Element],
    ) -> Element:
        """The container of the rest of a packet, to its checksum, and any branches from it."""
        branching = (n for n, s in enumerate(layout) if s.field.kind in (Kind.GROUP, Kind.DEDUCED))
        position = next(branching, None)
        if position is None:
            checksum = self.unsigned("PKT_CRC", 16, "CRC-16-CCITT of the packet")
            return self.add(name, [*self.entries(layout), checksum], base, criteria)
        slot, rest = layout[position], layout[position + 1 :]
        made = self.add(name, self.entries(layout[:position]), base, criteria, abstract=True)
        if slot.field.kind is Kind.GROUP:
            made[0].extend(self._entries(slot))
            row = slots(slot.name, slot.field.members)
            self.add_packet(f"{name}--none", rest, name, [comparison(slot.name, 0)])
            self.add_packet(f"{name}--one", [*row, *rest], name, [comparison(slot.name, 1)])
            several = [self._repeated(slot), *self.entries(rest)]
            self.add(f"{name}--several", several, name, [comparison(slot.name, 1, ">")])
        else:
            selector = layout[position - 1]
            for label, variant in self._variants(slot).items():
                chosen = [_chosen(selector, label)]
                self.add_packet(within(name, label), [variant, *rest], name, chosen)
        return made

    def _variants(self, slot: Slot) -> dict[str, Slot]:
        """A variant that is a telemetry parameter is that parameter, wherever it is reported."""
        variants = {}
        for label, field in slot.field.variants.items():
            known = self._telemetry.get(spell(label))
            name = spell(label) if known and known.field == field else within(slot.name, label)
            variants[label] = Slot(name, field)
        return variants

    def _deduced(self, selector: Slot, slot: Slot) -> list[Element]:
        variants = self._variants(slot)
        if all(variant.name in self._telemetry for variant in variants.values()):
            instance = element("ParameterInstance", parameterRef=selector.name)
            return [element("IndirectParameterRefEntry", instance, aliasNameSpace=ALIAS_NAMESPACE)]
        entries = []
        for label, variant in variants.items():
            for entry in self.entries([variant]):
                entry.append(element("IncludeCondition", _chosen(selector, label)))
                entries.append(entry)
        return entries

    def _repeated(self, group: Slot) -> Element:
        row = f"row--{group.name}"
        self.add(row, self.entries(slots(group.name, group.field.members)))
        count = element("Count", element("DynamicValue", _reference(group.name)))
        return element("ContainerRefEntry", element("RepeatEntry", count), containerRef=row)

    def _entries(self, slot: Slot) -> list[Element]:
        """A field's own entry, after those of its length or its time code's P-field."""
        name, field = slot
        if field.kind is Kind.GROUP:
            return [self.unsigned(name, 16, field.description or "How many rows follow")]
        before, length = [], within(name, "length")
        if field.kind is Kind.STRING:
            before = [self.unsigned(length, 8)]
            size = element("Variable", dynamic_value(_reference(length), 8), maxSizeInBits=8 * 255)
            encoding = element("StringDataEncoding", size, encoding="UTF-8")
            made = element("StringParameterType", encoding, name=type_name(name))
        elif field.kind in (Kind.BYTES, Kind.PACKET):
            packet = field.kind is Kind.PACKET  # whose length field says one octet too few
            before = [self.unsigned(within(name, "id"), 32)] if packet else []
            before.append(self.unsigned(length, 16))
            size = element("SizeInBits", dynamic_value(_reference(length), 8, 8 * packet))
            encoding = element("BinaryDataEncoding", size)
            made = element("BinaryParameterType", encoding, name=type_name(name))
        else:
            if field.kind is Kind.TIME:
                before = [self.unsigned(within(name, "p_field"), 8)]
            known = self._telemetry.get(name)
            made = parameter_type(name, field, known.limits if known else (None, None))
        return [*before, self._entry(name, made, field.description)]

    def _entry(self, name: str, made_type: Element, description: str) -> Element:
        known = self._telemetry.get(name)
        self._types[name] = made_type
        self._parameters[name] = element(
            "Parameter",
            alias(known.name) if known else None,
            name=name,
            parameterTypeRef=type_name(name),
            shortDescription=description or None,
        )
        return element("ParameterRefEntry", parameterRef=name)


def _chosen(selector: Slot, label: str) -> Element:
    choices = selector.field.choices
    return comparison(selector.name, choices[label] if choices else int(label))
