"""Everything that can fail or be blamed, by name."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from flatsat_core.mission.schema.mission import Mission

BATTERY = "battery"
ONLY_COMPUTER = "computer"


def computers(mission: "Mission") -> tuple[str, ...]:
    return mission.computers.units or (ONLY_COMPUTER,)


def wire_unit(vehicle: str) -> str:
    return f"{vehicle}_wire"


def equipment(mission: "Mission") -> dict[str, str]:
    """The kind of each unit: a device's own, or one of those that are named here."""
    return {
        **dict.fromkeys(mission.proximity.targets, "target"),
        **{name: device.kind for name, device in mission.devices.items()},
        **dict.fromkeys(mission.power.loads, "load"),
        **dict.fromkeys(computers(mission), "computer"),
        **dict.fromkeys(mission.buses.units, "bus"),
        **dict.fromkeys(mission.heaters.values(), "heater"),
        **dict.fromkeys(mission.power.arrays, "array"),
        BATTERY: "battery",
        **dict.fromkeys(mission.stations, "station"),
        **dict.fromkeys(map(wire_unit, mission.carried), "wire"),
    }
