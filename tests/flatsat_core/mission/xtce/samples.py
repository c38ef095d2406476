"""HORUS with an app of awkward declarations, and sample values for everything it can say."""

import math
from enum import IntEnum
from typing import Annotated

from flatsat_core.link.pus import Telecommand, pack_tc, pack_tm
from flatsat_core.link.pus_reports import VERIFICATION_SUBTYPES, verification_fields
from flatsat_core.mission.fields import INTEGER_RANGES, Kind, encode_fields
from flatsat_core.mission.xtce import spell
from fsw.app import App, Arg, Counts, Event, OnboardTime, Parameter, Severity, command, telemetry

TIME_S = 946_771_200.25  # 2030-01-01T00:00:00.250Z; a whole number of ticks and of milliseconds
MARKUP = "<b>\"R&D\" ]]> 'é' \U0001f6f0"
Thermistor = Annotated[float, Counts(-1.1, 120.0, bits=8, higher=(2e-3, -1e-6))]
Trim = Annotated[float, Arg(unit="µA", low=-20, high=30), Counts(0.01, signed=True)]


class Valve(IntEnum):
    SHUT = 3
    OPEN = 700


class Kiln(App):
    cracked = Event(Severity.HIGH, "Crack of {depth_mm:.2f} mm, {{sic}}: {note}")
    gain = Parameter(2.0, unit="W/K", low=0, high=10, description=MARKUP + "\x07")

    @command(hazardous=True)
    def fire(
        self,
        valve: Valve = Valve.OPEN,
        trim: Trim = -1.5,
        note: str = MARKUP,
        key: bytes = b"\x00\xff",
        at: OnboardTime = TIME_S,
        slowly: bool = True,
    ) -> None:
        """Fire <the> kiln & wait."""

    @command
    def hold(self, at_c: Thermistor) -> None:
        """Hold a temperature."""

    @telemetry(unit="°C", limits=(-10, 90), each=["a.b", "a-b", "a b", "größe", "a..b"])
    def wall_c(self) -> list[Thermistor]:
        return [20.0, 95.0, -20.0, math.nan, 0.0]

    @telemetry
    def lit_at(self) -> OnboardTime:
        return TIME_S


def sample(field, rows=2):
    """A value that may be commanded, and is not the first or the default where it can be helped."""
    match field.kind:
        case Kind.GROUP:
            return [sample_row(field.members, rows, n) for n in range(rows)]
        case Kind.ENUM8 | Kind.ENUM16:
            return list(field.choices)[-1]
        case Kind.TIME:
            return TIME_S
        case Kind.DURATION:
            return _bounded(field, -90.5) or 90.5
        case Kind.STRING:
            return "größe/x"
        case Kind.NAME:
            return "burn_1"
        case Kind.BYTES:
            return b"\x00\x01\xfe"
        case Kind.PACKET:
            return pack_tc(Telecommand(1, 2, 17, 1))
        case Kind.BOOL:
            return True
    if field.calibration:
        return field.calibration.value(field.calibration.counts(_bounded(field, 12.34)))
    if field.kind in INTEGER_RANGES:
        low, high = INTEGER_RANGES[field.kind]
        return int(_bounded(field, low // 3 or min(high, 2**62) - 1))
    return float(_bounded(field, 0.375))


def _bounded(field, value):
    value = value if field.low is None else max(value, field.low)
    return value if field.high is None else min(value, field.high)


def sample_row(fields, rows=2, turn=0, **given):
    """Values for the fields that are present. Enumerations differ with `turn`."""
    values = {}
    for field in fields:
        layout = field.variants[list(values.values())[-1]] if field.variants else field
        if field.present_when and values[field.present_when[0]] not in field.present_when[1]:
            continue
        labels = list(layout.choices)
        chosen = labels[-1 - turn % len(labels)] if labels else sample(layout, rows)
        values[field.name] = given.get(field.name, chosen)
    return values


def packets(dictionary, rows=1):
    """A packet of each kind, and what our decoder reads in it: (field, value) by XTCE name.

    Of several rows, the last one's values stand.
    """

    def packet(service, subtype, data):
        return pack_tm(dictionary.apid, 7, service, subtype, TIME_S, data)

    for structure in dictionary.structures.values():
        fields = [entry.field for entry in structure.parameters]
        data = structure.id.to_bytes(2) + encode_fields(fields, sample_row(fields))
        values = structure.decode(data)
        yield packet(3, 25, data), {spell(f.name): (f, values[f.name]) for f in fields}
    for event in dictionary.events.values():
        data = event.encode(sample_row(event.fields, rows))
        named = _named(dictionary, spell(event.name), event.fields, event.decode(data))
        yield packet(5, event.severity, data), named
    for subtype in VERIFICATION_SUBTYPES:
        fields = verification_fields(subtype)
        values = sample_row(fields, request_id=0x1805C123)
        named = {f"VERIFICATION_{f.name.upper()}": (f, values[f.name]) for f in fields[1:]}
        named |= {"REQUEST_APID": (fields[0], 5), "REQUEST_SEQ_CTR": (fields[0], 0x123)}
        yield packet(1, subtype, encode_fields(fields, values)), named
    for report in dictionary.reports.values():
        count = rows if report.counted else 1
        data = report.encode([sample_row(report.fields, rows, n) for n in range(count)])
        owner, named = spell(report.name) + "--rows" * report.counted, {}
        for row in report.decode(data):
            named |= _named(dictionary, owner, report.fields, row)
        yield packet(report.service, report.subtype, data), named


def _named(dictionary, owner, fields, values):
    named, label = {}, None
    for field in fields:
        name, value = f"{owner}--{spell(field.name)}", values[field.name]
        if field.variants:
            name = spell(label) if label in dictionary.telemetry else f"{name}--{spell(label)}"
            field = field.variants[label]
        if field.kind is Kind.GROUP:
            for row in value:
                named |= _named(dictionary, name, field.members, field.named(row))
            value = len(value)
        named[name], label = (field, value[6:] if field.kind is Kind.PACKET else value), value
    return named
