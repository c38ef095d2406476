"""From Python type annotations to dictionary fields."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from enum import Enum, IntEnum
from typing import Annotated, Any, Literal, NamedTuple, TypeAlias, get_args, get_origin

from flatsat_core.errors import InputError
from flatsat_core.mission.calibration import Calibration
from flatsat_core.mission.fields import INTEGER_RANGES, Field, Kind, label_of
from flatsat_core.mission.schema.mission import Mission

U8: TypeAlias = Annotated[int, Kind.U8]
U16: TypeAlias = Annotated[int, Kind.U16]
U32: TypeAlias = Annotated[int, Kind.U32]
OnboardTime: TypeAlias = Annotated[float, Kind.TIME]

_KINDS = {bool: Kind.BOOL, int: Kind.I32, float: Kind.F64, str: Kind.STRING, bytes: Kind.BYTES}


@dataclass(frozen=True, kw_only=True)
class Arg:
    """Inside `Annotated`: a value's unit, range and description."""

    unit: str = ""
    low: float | None = None
    high: float | None = None
    description: str = ""


@dataclass(frozen=True)
class OneOf:
    """Inside `Annotated[str, ...]`: an enumeration whose labels come from the mission."""

    names: Callable[[Mission], Iterable[str]]


@dataclass(frozen=True)
class Hazards:
    """Inside `Annotated[str, ...]`: an enumeration of `first`, then the hazardous commands."""

    first: tuple[str, ...] = ()


NO_HAZARD = "none"
Hazard: TypeAlias = Annotated[str, Hazards()]
HazardOrNone: TypeAlias = Annotated[str, Hazards((NO_HAZARD,))]


@dataclass(frozen=True)
class Counts:
    """Inside `Annotated[float, ...]`: send the value as whole counts, with a calibration.

    value = offset + step × counts + higher[0] × counts² + …; beyond its span it is cut to fit.
    One count stands for NaN: the lowest if signed, else the highest.
    """

    step: float
    offset: float = 0.0
    bits: Literal[8, 16, 32] = 16
    signed: bool = False
    higher: tuple[float, ...] = ()

    def apply(self, field: Field) -> Field:
        if field.kind is not Kind.F64 or self.bits not in (8, 16, 32):
            raise InputError(f"{field.name}: Counts is for a float, in 8, 16 or 32 bits")
        kind = Kind(f"{'int' if self.signed else 'uint'}{self.bits}")
        coefficients = tuple(map(float, (self.offset, self.step, *self.higher)))
        return replace(
            field,
            kind=kind,
            calibration=Calibration.for_readings(coefficients, *INTEGER_RANGES[kind]),
        )


class Typed(NamedTuple):
    """A field, and for an enumeration the Python value that each label stands for."""

    field: Field
    members: Mapping[str, object]

    def to_python(self, value: Any) -> Any:
        """The value that an app expects, given the dictionary's."""
        return self.members[value] if self.members else value


def _enumeration(name: str, values: Iterable[object]) -> Typed:
    members = {label_of(value): value for value in values}
    codes = {
        label: int(value) if isinstance(value, IntEnum) else position
        for position, (label, value) in enumerate(members.items())
    }
    if not all(0 <= code <= 0xFFFF for code in codes.values()):
        raise InputError(f"{name}: an enumeration's codes must be from 0 to 65535")
    kind = Kind.ENUM8 if max(codes.values(), default=0) <= 0xFF else Kind.ENUM16
    return Typed(Field(name, kind, choices=codes), members)


def field_for(name: str, annotation: Any, mission: Mission, hazards: Iterable[str] = ()) -> Typed:
    """The field that an annotation declares, on a spacecraft with these hazardous commands."""
    base, *extras = get_args(annotation) if get_origin(annotation) is Annotated else [annotation]
    if one_of := next((extra for extra in extras if isinstance(extra, OneOf)), None):
        field, members = _enumeration(name, one_of.names(mission))
    elif marker := next((extra for extra in extras if isinstance(extra, Hazards)), None):
        field, members = _enumeration(name, [*marker.first, *hazards])
    elif get_origin(base) is Literal:
        field, members = _enumeration(name, get_args(base))
    elif isinstance(base, type) and issubclass(base, Enum):
        field, members = _enumeration(name, base)
    elif base in _KINDS:
        field, members = Field(name, _KINDS[base]), {}
    else:
        raise InputError(
            f"{name}: cannot send a value of type {base}; "
            "annotate it as bool, int, float, str, bytes, an Enum or a Literal"
        )
    for extra in extras:
        if isinstance(extra, Kind):
            field = replace(field, kind=extra)
        elif isinstance(extra, Arg):
            field = replace(field, **vars(extra))
        elif isinstance(extra, Counts):
            field = extra.apply(field)
    return Typed(field, members)


def element_of(annotation: Any) -> Any:
    """The annotation of a sequence's elements. A NumPy array is taken to hold floats."""
    container = get_origin(annotation) or annotation
    if getattr(container, "__name__", "") in ("ndarray", "NDArray"):
        return float
    if isinstance(container, type) and issubclass(container, Iterable) and get_args(annotation):
        return get_args(annotation)[0]
    raise InputError(f"with `each`, return a sequence such as list[float], not {annotation}")
