"""How a fault is described to the catalogue."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from flatsat_core.mission.schema.mission import Mission

# Far beyond any sensor's range, and far inside what a report's 32-bit floats hold.
MAX_SIZE = 1e12

# The part of the bench that brings a fault about.
Site: TypeAlias = Literal[
    "device", "actuator", "power", "bus", "link", "computer", "wire", "target"
]
# A fault's parameters under their names in the catalogue: numbers in SI units, or words.
Values: TypeAlias = Mapping[str, Any]
# Takes a unit, a fault and its values; None for the values ends it.
Setter: TypeAlias = Callable[[str, str, Values | None], None]


@dataclass(frozen=True)
class FaultParameter:
    """`to_si` takes a value from the unit in the parameter's name to the one that models use."""

    default: float
    to_si: float = 1.0
    least: float = -MAX_SIZE
    most: float = MAX_SIZE
    from_sheet: Callable[[Any], float] | None = None
    """Given a device's data sheet, a size to which the default is raised for that device."""

    def default_for(self, mission: Mission, unit: str) -> float:
        if self.from_sheet is None:
            return self.default
        return min(max(self.default, self.from_sheet(mission.devices[unit])), self.most)


@dataclass(frozen=True)
class FaultChoice:
    """A parameter that is a word. `choices` is given the mission and the names of its apps."""

    default: str
    choices: Callable[[Mission, Iterable[str]], Iterable[str]]


@dataclass(frozen=True)
class FaultKind:
    """`fits` holds the kinds of unit that can have the fault, each with its parameters.

    Several may share a name, as long as no kind of unit fits two of them.
    """

    name: str
    summary: str
    fits: Mapping[str, Mapping[str, FaultParameter | FaultChoice]]
    site: Site = "device"
    on_real_boards: bool = False
    """It acts on bytes or on switches, and so needs no model of the unit."""
    sudden: bool = False
    """It happens once, and has no duration."""
    latching: bool = False
    """A power cycle always ends it. It needs a switch."""
    needs_switch: bool = False
    """Only a unit with a switch of its own can have it."""


def plain(*kinds: str) -> dict[str, dict[str, FaultParameter]]:
    return {kind: {} for kind in kinds}
