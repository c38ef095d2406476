"""A mission's dictionary as reference tables, and as JSON."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from flatsat.loading import Spacecraft, is_scenario, load_mission, load_scenario
from flatsat_core.link.time_code import utc_time
from flatsat_core.mission.dictionary import CommandDef, Dictionary, TelemetryDef
from flatsat_core.mission.fields import Field, Kind
from flatsat_core.mission.xtce import spell

FORMAT_VERSION = 1
_CHOICES_SHOWN = 8
_PIPED_WIDTH = 180


def load_spacecraft(reference: str) -> Spacecraft:
    """That of a mission, or of a scenario with its overrides."""
    if is_scenario(reference):
        return load_scenario(reference).spacecraft
    return load_mission(reference)


def summary(dictionary: Dictionary, name: str) -> str:
    return (
        f"{name}, APID {dictionary.apid}, hash {dictionary.hash:08x}, "
        f"{len(dictionary.commands)} commands, {len(dictionary.telemetry)} telemetry parameters, "
        f"{len(dictionary.events)} events"
    )


def as_json(dictionary: Dictionary, name: str) -> dict[str, Any]:
    commands = [
        {
            "name": command.name,
            "xtce_name": spell(command.name),
            "service": command.service,
            "subtype": command.subtype,
            "function_id": command.function_id,
            "counted": command.counted,
            "hazardous": command.hazardous,
            "description": command.description,
            "arguments": [_field(argument) for argument in command.arguments],
        }
        for command in dictionary.commands.values()
    ]
    telemetry = [
        {
            **_field(entry.field),
            "xtce_name": spell(entry.name),
            "id": entry.id,
            "limits": [_finite(limit) for limit in entry.limits],
            "settable": entry.name in dictionary.parameters,
        }
        for entry in dictionary.telemetry.values()
    ]
    events = [
        {
            "name": event.name,
            "id": event.id,
            "severity": event.severity.name.lower(),
            "text": event.template,
            "fields": [_field(field) for field in event.fields],
        }
        for event in dictionary.events.values()
    ]
    structures = [
        {"name": s.name, "id": s.id, "period_s": s.period_s, "enabled": s.enabled}
        | {"parameters": s.names}
        for s in dictionary.structures.values()
    ]
    reports = [
        {"name": r.name, "service": r.service, "subtype": r.subtype, "counted": r.counted}
        | {"fields": [_field(field) for field in r.fields]}
        for r in dictionary.reports.values()
    ]
    return {
        "format_version": FORMAT_VERSION,
        "mission": name,
        "apid": dictionary.apid,
        "hash": f"{dictionary.hash:08x}",
        "commands": commands,
        "telemetry": telemetry,
        "events": events,
        "housekeeping": structures,
        "reports": reports,
    }


def _finite(number: float | None) -> float | None:
    return number if number is not None and math.isfinite(number) else None


def _field(field: Field) -> dict[str, Any]:
    """Its name and type, and whichever of the rest it has."""
    sized = field.kind in (Kind.STRING, Kind.NAME, Kind.BYTES, Kind.PACKET)
    described = {
        "name": field.name,
        "type": field.kind.value,
        "unit": field.unit or None,
        "description": field.description or None,
        "low": _finite(field.low),
        "high": _finite(field.high),
        "default": field.default.hex() if isinstance(field.default, bytes) else field.default,
        "choices": dict(field.choices) or None,
        "max_octets": field.max_octets if sized else None,
        "calibration": field.calibration and field.calibration.coefficients,
        "invalid_counts": field.calibration and field.calibration.invalid,
        "present_when": field.present_when,
        "members": [_field(member) for member in field.members] or None,
        "variants": {label: _field(item) for label, item in field.variants.items()} or None,
    }
    return {key: value for key, value in described.items() if value is not None}


def print_tables(dictionary: Dictionary, name: str) -> None:
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = _PIPED_WIDTH  # so that a name stays whole for grep
    console.print(summary(dictionary, name))
    read_only = [t for t in dictionary.telemetry.values() if t.name not in dictionary.parameters]
    settable = [entry.field for entry in dictionary.parameters.values()]
    for table in (
        _table("Command, TC, Arguments, Description", map(_command, dictionary.commands.values())),
        _table("Telemetry, Type, Limits, Description", _telemetry(read_only)),
        _table(
            "Settable parameter, Type, Description",
            ((field.name, _type(field), field.description) for field in settable),
        ),
        _table(
            "Event, Severity, Text",
            ((e.name, e.severity.name.lower(), e.template) for e in dictionary.events.values()),
        ),
        _table(
            "Housekeeping report, Period, Parameters, At boot",
            (
                (s.name, f"{s.period_s:g} s", str(len(s.names)), "on" if s.enabled else "off")
                for s in dictionary.structures.values()
            ),
        ),
    ):
        with console.capture() as captured:
            console.print(table)
        print("", *(line.rstrip() for line in captured.get().splitlines()), sep="\n")


def _table(headings: str, rows: Iterable[Sequence[str]]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for heading in headings.split(", "):
        table.add_column(heading, overflow="fold", no_wrap=not table.columns)
    for row in rows:
        table.add_row(*map(Text, row))
    return table


def _command(command: CommandDef) -> tuple[str, ...]:
    return (
        command.name,
        f"{command.service},{command.subtype}",
        "\n".join(f"{field.name}: {_type(field)}" for field in command.arguments),
        "Hazardous. " * command.hazardous + command.description,
    )


def _telemetry(entries: Iterable[TelemetryDef]) -> Iterator[tuple[str, ...]]:
    """The elements of a sequence share a description, which is given once."""
    previous = ""
    for entry in entries:
        text = entry.field.description
        yield entry.name, _type(entry.field), _bounds(*entry.limits), text * (text != previous)
        previous = text


def _bounds(low: float | None, high: float | None) -> str:
    if low is not None and high is not None:
        return f"{low:.10g} to {high:.10g}"
    if low is not None:
        return f"at least {low:.10g}"
    return "" if high is None else f"at most {high:.10g}"


def _type(field: Field) -> str:
    """Such as "float64, degC, -273.15 to 1000, default 20"."""
    layout = field.kind.value
    if len(field.choices) > _CHOICES_SHOWN:
        layout = f"one of {len(field.choices)}, such as {next(iter(field.choices))}"
    elif field.choices:
        layout = " | ".join(field.choices)
    elif field.members:
        layout = f"list of ({'; '.join(f'{m.name}: {_type(m)}' for m in field.members)})"
    elif field.kind is Kind.DEDUCED:
        layout = "of the type that the one before names"
    elif field.calibration:
        _, step, *higher = field.calibration.coefficients
        layout += " on a curve" if higher else f" × {step:g}"
    default: Any = field.default
    if field.kind is Kind.TIME and default is not None:
        default = f"{utc_time(default):%Y-%m-%dT%H:%M:%SZ}"
    parts = [layout, field.unit, _bounds(field.low, field.high)]
    return ", ".join(filter(None, [*parts, "" if default is None else f"default {default}"]))
