"""How the lines of a board that cannot be reflashed map to its devices' fields."""

import re
from typing import Annotated, Literal, NamedTuple, TypeAlias

from pydantic import Field

from flatsat_core.mission.schema.base import Name, Table

MAX_COLUMNS = 256
PLACEHOLDER = re.compile(r"\{value(?::(\+?(?:0?[1-9]\d?)?(?:\.1?\d[feg]|[fegd])))?\}")

Text: TypeAlias = Annotated[str, Field(min_length=1, max_length=200)]
ColumnNumber: TypeAlias = Annotated[int, Field(ge=1, le=MAX_COLUMNS)]
Place: TypeAlias = ColumnNumber | Text
"""A column's number or name, or the path of a JSON value."""
Columns: TypeAlias = (
    ColumnNumber | Annotated[tuple[Text, ...], Field(min_length=1, max_length=MAX_COLUMNS)]
)
Match: TypeAlias = dict[Text, bool | float | str]
Axis: TypeAlias = Literal["x", "y", "z", "+x", "+y", "+z", "-x", "-y", "-z"]


class Measure(NamedTuple):
    field: str
    """Of a report or a command."""
    size: int
    quantity: str | None
    """A key of `UNITS`, if it has a unit."""


# By the key under a device's `read` table; "" is that table itself.
READ: dict[str, dict[str, Measure]] = {
    "gyro": {"": Measure("rate_rad_s", 3, "an angular rate")},
    "magnetometer": {"": Measure("field_t", 3, "a magnetic field")},
    "sun_sensor": {"": Measure("direction", 3, None)},
    "star_tracker": {"": Measure("q_inertial_from_sensor", 4, None)},
    "gnss": {
        "": Measure("position_m", 3, "a length"),
        "velocity": Measure("velocity_m_s", 3, "a speed"),
        "time": Measure("time_s", 1, "a time"),
    },
    "wheel": {
        "": Measure("speed_rad_s", 1, "an angular rate"),
        "torque": Measure("motor_torque_n_m", 1, "a torque"),
    },
    "torquer": {"": Measure("dipole_a_m2", 1, "a dipole")},
    "thruster": {"": Measure("total_on_time_s", 1, "a time")},
}
WRITTEN = {
    "wheel": Measure("motor_torque_n_m", 1, "a torque"),
    "torquer": Measure("dipole_a_m2", 1, "a dipole"),
    "thruster": Measure("on_time_s", 1, "a time"),
}


class Source(Table):
    """Where a line holds one field. Its value is `scale` * number + `offset`, in `unit`."""

    places: Place | Annotated[tuple[Place, ...], Field(min_length=1)] = Field(alias="from")
    unit: Text | None = None
    scale: float | tuple[float, ...] = 1.0
    offset: float | tuple[float, ...] = 0.0
    axes: tuple[Axis, Axis, Axis] | None = None
    """The board's axes that are the device's x, y and z."""
    mirror: bool = False
    """Says that the board's axes are left-handed."""
    order: Literal["wxyz", "xyzw"] | None = None

    @property
    def each_place(self) -> tuple[int | str, ...]:
        return self.places if isinstance(self.places, tuple) else (self.places,)

    @property
    def signed_axes(self) -> list[tuple[int, float]]:
        axes = self.axes or ("x", "y", "z")
        return [("xyz".index(axis[-1]), -1.0 if axis[0] == "-" else 1.0) for axis in axes]


class Reading(Source):
    """A device's lines, and the source of its main field."""

    prefix: Text | None = None
    where: Match = {}
    valid: Place | Match | None = None
    columns: Columns | None = None
    torque: Source | None = None
    velocity: Source | None = None
    time: Source | None = None

    @property
    def sources(self) -> dict[str, Source]:
        parts = {"": self, "torque": self.torque, "velocity": self.velocity, "time": self.time}
        return {part: source for part, source in parts.items() if source}


class Writing(Table):
    """An actuator's command. `scale` * the number sent + `offset` is its value in `unit`."""

    line: Text
    unit: Text
    scale: float = 1.0
    offset: float = 0.0


class Lines(Table):
    """The keys of a board's table that describe its text."""

    format: Literal["flatsat", "nmea", "csv", "json"] = "flatsat"
    read: dict[Name, Reading] = {}
    write: dict[Name, Writing] = {}
    columns: Columns | None = None
    """How many a line has, or their names. Without it, the board's own lines say."""
    separator: Annotated[str, Field(min_length=1, max_length=4)] | None = None
    decimal: Literal[".", ","] | None = None
    line_end: Annotated[str, Field(max_length=4)] = "\n"
    """After each command on a serial port."""
    command_topic: Text | None = None
