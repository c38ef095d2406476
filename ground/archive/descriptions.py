"""The mission, the dictionary and plain values, as the JSON that an archive keeps."""

import dataclasses
import json
from functools import cache, lru_cache
from typing import Any

from flatsat_core.mission.calibration import Calibration
from flatsat_core.mission.dictionary import (
    CommandDef,
    Dictionary,
    EventDef,
    ReportDef,
    Severity,
    StructureDef,
    TelemetryDef,
)
from flatsat_core.mission.fields import Field, Kind
from flatsat_core.mission.schema.mission import Mission

# Where keys, brokers and programs are says nothing of the spacecraft, and may be secret.
_WITHHELD: dict[str, Any] = {
    # Outages are the scenario's faults, which the ground has to find out.
    "contacts": {"outages", "plan", "fleet", "spacecraft"},
    **dict.fromkeys(("apps", "boards", "broker", "flight_computer", "ground_segment"), True),
    "link": {"security": {"key_file", "key_variable"}},
    "devices": {"__all__": {"source"}},
}
_OCTETS = "$hex"


def mission_json(mission: Mission) -> str:
    """The keys that its files set, as they spell them."""
    return mission.model_dump_json(by_alias=True, exclude=_WITHHELD, exclude_unset=True)


def read_mission(text: str) -> Mission:
    return Mission.model_validate(json.loads(text))


def values_json(values: object) -> str:
    return _encode(values)


def read_values(text: str) -> Any:
    return _with_tuples(json.loads(text, object_hook=_octets))


def dictionary_json(dictionary: Dictionary) -> str:
    """What has its default is left out."""
    structures = [
        {"id": s.id, "name": s.name, "parameters": s.names, "period_s": s.period_s}
        | {"enabled": s.enabled}
        for s in dictionary.structures.values()
    ]
    settable = dictionary.parameters
    return _encode(
        {
            "apid": dictionary.apid,
            "commands": list(dictionary.commands.values()),
            "telemetry": [t for name, t in dictionary.telemetry.items() if name not in settable],
            "parameters": list(settable.values()),
            "events": list(dictionary.events.values()),
            "structures": structures,
            "reports": list(dictionary.reports.values()),
        }
    )


def read_dictionary(text: str) -> Dictionary:
    kept = json.loads(text, object_hook=_octets)
    telemetry, settable = (
        [
            TelemetryDef(row["id"], _field(row["field"]), tuple(row.get("limits", (None, None))))
            for row in kept[section]
        ]
        for section in ("telemetry", "parameters")
    )
    by_name = {definition.name: definition for definition in (*telemetry, *settable)}
    return Dictionary(
        kept["apid"],
        commands=[CommandDef(**_with_fields(row, "arguments")) for row in kept["commands"]],
        telemetry=telemetry,
        parameters=settable,
        events=[
            EventDef(**_with_fields(row | {"severity": Severity(row["severity"])}, "fields"))
            for row in kept["events"]
        ],
        structures=[
            StructureDef(**row | {"parameters": tuple(by_name[n] for n in row["parameters"])})
            for row in kept["structures"]
        ],
        reports=[ReportDef(**_with_fields(row, "fields")) for row in kept["reports"]],
    )


def _plain(item: Any) -> dict[str, Any]:
    if isinstance(item, bytes):
        return {_OCTETS: item.hex()}
    held = vars(item)
    return {
        name: held[name] for name, default in _defaults(item.__class__) if held[name] != default
    }


_encode = json.JSONEncoder(separators=(",", ":"), default=_plain, check_circular=False).encode


@cache
def _defaults(kind: Any) -> list[tuple[str, object]]:
    return [
        (each.name, each.default_factory() if callable(each.default_factory) else each.default)
        for each in dataclasses.fields(kind)
    ]


def _octets(table: dict[str, Any]) -> Any:
    return bytes.fromhex(table[_OCTETS]) if _OCTETS in table else table


def _with_tuples(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_tuples(item) for key, item in value.items()}
    return tuple(map(_with_tuples, value)) if isinstance(value, list) else value


def _with_fields(row: dict[str, Any], key: str) -> dict[str, Any]:
    return row | {key: tuple(map(_field, row.get(key, ())))}


def _field(row: dict[str, Any]) -> Field:
    row = _with_fields(row, "members")
    row["kind"] = Kind(row["kind"])
    row["variants"] = {label: _field(each) for label, each in row.get("variants", {}).items()}
    for key in ("default", "present_when"):
        row[key] = _with_tuples(row.get(key))
    if "calibration" in row:
        row["calibration"] = _calibration(**_with_tuples(row["calibration"]))
    return Field(**row)


# To check one takes a thousand evaluations, and many parameters share theirs.
_calibration = lru_cache(maxsize=256, typed=True)(Calibration)
