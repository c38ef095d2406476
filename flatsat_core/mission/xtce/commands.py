"""Commands, under one abstract PUS-C request that holds the header and the verifiers.

The sequence count and length are left at zero and the checksum is left out: a ground system
fills them in as it sends.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from xml.etree.ElementTree import Element

from flatsat_core.link.pus import Ack
from flatsat_core.link.pus_reports import VERIFICATION_SERVICE, VERIFICATION_SUBTYPES, Stage
from flatsat_core.mission.dictionary import CommandDef, Dictionary
from flatsat_core.mission.fields import Field, Kind
from flatsat_core.mission.xtce import telemetry
from flatsat_core.mission.xtce.arguments import Arguments, fixed_entry
from flatsat_core.mission.xtce.elements import alias, element, text_element
from flatsat_core.mission.xtce.names import spell, within

_BASE = "PUSRequest"
_SERVICE, _SUBTYPE = "pus-service", "pus-subtype"
# Where Yamcs keeps the count that it gave to the command under verification.
_SENT_COUNT = "/yamcs/cmdHist/ccsds-seqcount"
_ANSWER_WITHIN, _COMPLETE_WITHIN = "PT1M", "PT1H"


def command_metadata(dictionary: Dictionary) -> Element:
    arguments = Arguments()
    commands = [_base(arguments, dictionary.apid)]
    for command in dictionary.commands.values():
        for name, layout in _forms(spell(command.name), command.arguments):
            commands.append(_command(arguments, command, name, layout))
    return element(
        "CommandMetaData",
        element("ArgumentTypeSet", *arguments.types),
        element("MetaCommandSet", *commands),
    )


def _forms(name: str, layout: Sequence[Field | bytes]) -> Iterator[tuple[str, list[Field | bytes]]]:
    """A command for each value of an argument that decides the layout of the others.

    An XTCE argument has one type, and Yamcs cannot leave one out. Bytes are a fixed value.
    """
    for position, item in enumerate(layout):
        if isinstance(item, bytes):
            continue
        if any(_condition(other)[0] == item.name for other in layout):
            for label in item.choices:
                rest = [
                    other
                    for other in layout[position + 1 :]
                    if _condition(other)[0] != item.name or label in _condition(other)[1]
                ]
                form = name if label == item.default else within(name, label)
                yield from _forms(form, [*layout[:position], item.encode(label), *rest])
            return
        if item.kind is Kind.DEDUCED:
            selector = layout[position - 1]
            assert isinstance(selector, Field)
            for label, variant in item.variants.items():
                chosen = selector.encode(label if selector.choices else int(label))
                value = replace(variant, name=item.name, default=None)
                fixed = [*layout[: position - 1], chosen, value, *layout[position + 1 :]]
                yield from _forms(within(name, label), fixed)
            return
    yield name, list(layout)


def _condition(item: Field | bytes) -> tuple[str, Sequence[str]]:
    return item.present_when if isinstance(item, Field) and item.present_when else ("", ())


def _base(arguments: Arguments, apid: int) -> Element:
    entries = element(
        "EntryList",
        fixed_entry("version", 3, 0),
        fixed_entry("type", 1, 1),
        fixed_entry("secondary_header_flag", 1, 1),
        fixed_entry("apid", 11, apid),
        fixed_entry("sequence_flags", 2, 3),
        fixed_entry("sequence_count", 14, 0),
        fixed_entry("length", 16, 0),
        fixed_entry("pus_version", 4, 2),
        fixed_entry("acknowledgement_flags", 4, Ack.ALL),
        element("ArgumentRefEntry", argumentRef=_SERVICE),
        element("ArgumentRefEntry", argumentRef=_SUBTYPE),
        fixed_entry("source_id", 16, 0),
    )
    failures = (_is(telemetry.SUBTYPE, n) for n in VERIFICATION_SUBTYPES if n % 2 == 0)
    failed = _verifier("Failed", apid, element("ORedConditions", *failures), _COMPLETE_WITHIN)
    failed.append(element("ReturnParmRef", parameterRef=telemetry.FAILURE_REASON))
    return element(
        "MetaCommand",
        element("ArgumentList", *(arguments.unsigned(_BASE, n, 8) for n in (_SERVICE, _SUBTYPE))),
        element("CommandContainer", entries, name=_BASE),
        element(
            "VerifierSet",
            _verifier("Accepted", apid, _is(telemetry.SUBTYPE, Stage.ACCEPTANCE), _ANSWER_WITHIN),
            _verifier("Execution", apid, _is(telemetry.SUBTYPE, Stage.START), _ANSWER_WITHIN),
            _verifier("Complete", apid, _is(telemetry.SUBTYPE, Stage.COMPLETION), _COMPLETE_WITHIN),
            failed,
        ),
        name=_BASE,
        abstract=True,
    )


def _is(parameter: str, value: int | Element) -> Element:
    return element(
        "Condition",
        element("ParameterInstanceRef", parameterRef=parameter),
        text_element("ComparisonOperator", "=="),
        value if isinstance(value, Element) else text_element("Value", int(value)),
    )


def _verifier(stage: str, apid: int, subtype: Element, window: str) -> Element:
    conditions = element(
        "ANDedConditions",
        _is(_SENT_COUNT, element("ParameterInstanceRef", parameterRef=telemetry.REQUEST_COUNT)),
        _is(telemetry.REQUEST_APID, apid),
        _is(telemetry.SERVICE, VERIFICATION_SERVICE),
        subtype,
    )
    return element(
        f"{stage}Verifier",
        element("BooleanExpression", conditions),
        element("CheckWindow", timeToStopChecking=window, timeWindowIsRelativeTo="commandRelease"),
    )


def _command(
    arguments: Arguments, command: CommandDef, name: str, layout: Sequence[Field | bytes]
) -> Element:
    declared, entries = element("ArgumentList"), element("EntryList")
    for position, item in enumerate([command.leading_bytes, *layout]):
        if isinstance(item, Field):
            own, placed = arguments.lay_out(name, item)
            declared.extend(own)
            entries.extend(placed)
        elif item:
            leading = "count" if command.function_id is None else "function_id"
            meaning = "selector" if position else leading
            entries.append(fixed_entry(meaning, 8 * len(item), int.from_bytes(item)))
    assignments = element(
        "ArgumentAssignmentList",
        element("ArgumentAssignment", argumentName=_SERVICE, argumentValue=command.service),
        element("ArgumentAssignment", argumentName=_SUBTYPE, argumentValue=command.subtype),
    )
    significance = element(
        "DefaultSignificance",
        consequenceLevel="critical",
        reasonForWarning="Hazardous: arm it first",
    )
    container = element(
        "CommandContainer",
        entries,
        element("BaseContainer", containerRef=_BASE),
        name=f"command--{name}",
    )
    return element(
        "MetaCommand",
        alias(command.name) if name == spell(command.name) else None,
        element("BaseMetaCommand", assignments, metaCommandRef=_BASE),
        declared if len(declared) else None,
        container,
        significance if command.hazardous else None,
        name=name,
        shortDescription=command.description or None,
    )
