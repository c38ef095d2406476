"""The tables of a fleet file."""

from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from flatsat_core.mission.schema.base import BadValue, NonNegative, Positive, Table
from flatsat_core.mission.schema.stations import Band, Station
from flatsat_core.mission.schema.times import UtcTime
from flatsat_core.mission.schema.vehicle import Orbit
from ground.scheduling.problem import USUAL_PRIORITY

MAX_HOURS = 31 * 24
MAX_SPACECRAFT = 500
_MAX_S = 400 * 86_400
_MAX_NAME = 80


def _label(text: str) -> str:
    if not (text.strip() and text.isprintable() and len(text) <= _MAX_NAME):
        raise ValueError(f"a name holds from 1 to {_MAX_NAME} printable characters")
    return text


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _as_words(value: Any) -> Any:
    """A catalogue number may stand without quotes."""
    return [str(item) if type(item) is int else item for item in _as_list(value)]


Label: TypeAlias = Annotated[str, AfterValidator(_label)]
Words: TypeAlias = Annotated[tuple[str, ...], BeforeValidator(_as_words)]
Priority: TypeAlias = Annotated[int, Field(ge=1, le=9)]
Seconds: TypeAlias = Annotated[int, Field(ge=0, le=_MAX_S)]
Period: TypeAlias = Annotated[int, Field(ge=1, le=_MAX_S)]
Count: TypeAlias = Annotated[int, Field(ge=1, le=MAX_SPACECRAFT)]
Rate: TypeAlias = Annotated[NonNegative, Field(le=1e13)]


def _at_most_one(table: Table, *keys: str) -> None:
    given = [key for key in keys if getattr(table, key) not in (None, ())]
    if len(given) > 1:
        raise BadValue((given[1],), f"give either {given[0]} or {given[1]}")


class OutageTable(Table):
    station: str
    antenna: Count | None = None
    start: UtcTime | None = None
    end: UtcTime | None = None

    @model_validator(mode="after")
    def _ends_later(self) -> Self:
        if self.start and self.end and self.end <= self.start:
            raise BadValue(("end",), "must be after start")
        return self


class StationTable(Station):
    setup_s: Seconds | None = None


class ContactsTable(Table):
    count: Count = 1
    per_s: Period | None = None
    """By default, the whole plan."""
    length_s: Period | None = None
    priority: Priority | None = None


class DataTable(Table):
    name: Label = "data"
    volume_mb: Annotated[Positive, Field(le=1e12)]
    release: UtcTime | None = None
    release_s: Seconds | None = None
    deadline: UtcTime | None = None
    within_s: Period | None = None
    every_s: Period | None = None
    priority: Priority | None = None

    @model_validator(mode="after")
    def _has_one_of_each(self) -> Self:
        _at_most_one(self, "release", "release_s")
        _at_most_one(self, "deadline", "within_s")
        if self.release and self.deadline and self.deadline <= self.release:
            raise BadValue(("deadline",), "must be after release")
        return self


class Walker(Table):
    """The pattern i: total/planes/phasing. A star spreads its planes over half a turn."""

    total: Count
    planes: Count = 1
    phasing: Annotated[int, Field(ge=0)] = 0
    pattern: Literal["delta", "star"] = "delta"
    spacing_deg: Annotated[float, Field(gt=0, le=360)] | None = None
    """By which each trails the one before it in its plane; by default they are evenly spread."""

    @model_validator(mode="after")
    def _divides(self) -> Self:
        if self.total % self.planes:
            raise BadValue(("planes",), f"must divide total, {self.total}")
        if self.phasing >= self.planes:
            raise BadValue(("phasing",), f"must be less than planes, {self.planes}")
        return self


class SpacecraftTable(Table):
    mission: str | None = None
    elements: Words = ()
    satellites: Words = ()
    orbit: Orbit | None = None
    epoch: UtcTime | None = None
    walker: Walker | None = None
    priority: Priority = USUAL_PRIORITY
    stations: Words = ()
    bands: tuple[Band, ...] = ()
    downlink_bit_s: Rate | dict[Band, Rate] | None = None
    shortest_contact_s: Period = 60
    acquisition_s: Seconds | None = None
    wanted_s: Seconds | None = None
    longest_gap_s: Period | None = None
    contacts: tuple[ContactsTable, ...] = ()
    data: tuple[DataTable, ...] = ()

    @property
    def has_orbit(self) -> bool:
        return bool(self.mission or self.elements or self.orbit)

    @model_validator(mode="after")
    def _has_one_orbit(self) -> Self:
        _at_most_one(self, "elements", "orbit")
        _at_most_one(self, "elements", "walker")
        if self.satellites and not self.elements:
            raise BadValue(("satellites",), "chooses from a file; name it with elements")
        if self.epoch and not self.orbit:
            raise BadValue(("epoch",), "is that of orbit, which is not given")
        if self.walker and not self.has_orbit:
            raise BadValue(("walker",), "needs the first one's orbit; give mission or orbit")
        self.check_link()
        return self

    def check_link(self) -> None:
        if self.bands and isinstance(self.downlink_bit_s, dict):
            raise BadValue(("bands",), "downlink_bit_s already names the bands; leave this out")
        if self.downlink_bit_s == {}:
            raise BadValue(("downlink_bit_s",), "must not be empty")


class SharedTable(Table):
    spacecraft: Annotated[Words, Field(min_length=1)]
    slot_s: Period
    guard_s: Seconds = 0

    @model_validator(mode="after")
    def _leaves_time(self) -> Self:
        if self.guard_s >= self.slot_s:
            raise BadValue(("guard_s",), f"must be less than slot_s, {self.slot_s}")
        return self


class FleetFile(Table):
    summary: str = ""
    start: UtcTime | None = None
    hours: Annotated[float, Field(ge=0.01, le=MAX_HOURS)] = 24.0
    step_s: Period | None = None
    setup_s: Seconds = 60
    stations_from: Words = ()
    stations: dict[Label, StationTable] = Field(default={})
    spacecraft: dict[Label, SpacecraftTable] = Field(min_length=1, max_length=MAX_SPACECRAFT)
    shared: dict[Label, SharedTable] = Field(default={})
    outages: tuple[OutageTable, ...] = ()
