"""Service 2: device access."""

from dataclasses import replace

from flatsat_core.link.device_registers import commandable, registers
from flatsat_core.link.pus_layouts.names import Names, counted, numbered
from flatsat_core.mission.dictionary import CommandDef, ReportDef
from flatsat_core.mission.fields import Field, Kind
from flatsat_core.mission.schema.mission import Mission

MAX_HOLD_S = 600.0

_TRANSACTION = Field("transaction", Kind.U16, "", "Repeated in the report", default=0)
_RETURN_CODES = {"ok": 0, "stale": 1, "never_heard": 2}


def _only(field: Field, labels: list[str]) -> Field:
    """Fewer choices, with the same codes."""
    return replace(field, choices={label: field.choices[label] for label in labels})


def _register_and_value(mission: Mission, loadable: bool = False) -> tuple[Field, Field]:
    known = registers(mission)
    variants = {
        name: Field("value", Kind(register.layout.name))
        for name, register in known.items()
        if register.loadable or not loadable
    }
    address = _only(numbered("register", known), list(variants))
    return address, Field("value", Kind.DEDUCED, variants=variants)


def commands(names: Names) -> list[CommandDef]:
    mission = names.mission
    lines = (f"{switch}.{state}" for switch in mission.switches for state in ("on", "off"))
    device = numbered("device", mission.devices)
    # The hold is our protocol-specific data of a command; an acquisition needs none.
    hold = Field("hold_s", Kind.F32, "s", "How long it overrides the driver", 0, MAX_HOLD_S)
    data = Field("data", Kind.BYTES, "", "The device's command after its header, little-endian")
    direct = [
        counted("devices.switch", 2, 1, numbered("line", lines)),
        counted("devices.load_register", 2, 2, *_register_and_value(mission, loadable=True)),
        counted("devices.command", 2, 7, _only(device, commandable(mission)), hold, data),
    ]
    return [
        *(replace(command, hazardous=True) for command in direct),
        counted("devices.dump_register", 2, 5, numbered("register", registers(mission))),
        counted("devices.acquire", 2, 8, _TRANSACTION, device),
    ]


def reports(names: Names) -> list[ReportDef]:
    data = (
        replace(_TRANSACTION, default=None),
        Field("status", Kind.ENUM8, choices=_RETURN_CODES),
        Field("data", Kind.BYTES, "", "The device's latest report, whole", max_octets=1024),
    )
    return [
        ReportDef("devices.registers", 2, 6, _register_and_value(names.mission)),
        ReportDef("devices.data", 2, 9, data, counted=False),
    ]
