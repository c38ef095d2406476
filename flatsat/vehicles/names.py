"""A scenario calls a further vehicle's unit or app "vehicle.name"."""

from typing import TYPE_CHECKING

from flatsat import fault_checks
from flatsat_core.errors import suggest
from flatsat_core.mission.schema.base import BadValue
from flatsat_core.mission.schema.faults import Fault
from hil.faults.catalogue import BadFault

if TYPE_CHECKING:
    from flatsat.loading import Spacecraft


def owner_of(flown: "Spacecraft", unit: str) -> tuple["Spacecraft", str]:
    """The vehicle that a unit is on, and its name there. Raises BadFault."""
    vehicle, dot, own = unit.rpartition(".")
    if not dot:
        return flown, unit
    if vehicle not in flown.vehicles:
        hint = suggest(vehicle, flown.vehicles) if flown.vehicles else "the mission has none"
        raise BadFault(f"unknown vehicle {vehicle}; {hint}", ("unit",))
    return flown.vehicles[vehicle], own


def check_scenario_fault(flown: "Spacecraft", fault: Fault) -> None:
    """Raises BadValue, with the key of the fault's table that is to blame."""
    try:
        owner, unit = owner_of(flown, fault.unit)
    except BadFault as error:
        raise BadValue(error.key, str(error)) from None
    own = fault.model_copy(update={"unit": unit})
    fault_checks.check_scenario_fault(owner.mission, own, [app.name for app in owner.apps])


def app_names(flown: "Spacecraft") -> list[str]:
    further = (f"{name}.{app.name}" for name, own in flown.vehicles.items() for app in own.apps)
    return [*(app.name for app in flown.apps), *further]
