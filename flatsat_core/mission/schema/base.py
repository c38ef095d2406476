"""The base of every table in a file, and the value types that tables share."""

import math
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Annotated, TypeAlias

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from flatsat_core.errors import InputError, suggest

Key: TypeAlias = tuple[str | int, ...]


class Table(BaseModel):
    """A TOML table: immutable, finite, and with no key that we do not know."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


class BadValue(ValueError):
    """Raised by a table's validator to blame one key, given relative to that table."""

    def __init__(self, key: Key, cause: str) -> None:
        super().__init__(cause)
        self.key = key


@contextmanager
def within(*key: str | int) -> Iterator[None]:
    """Puts a table's own key before the key that is blamed inside it."""
    try:
        yield
    except BadValue as error:
        raise BadValue((*key, *error.key), str(error)) from None


@contextmanager
def blaming(*key: str | int) -> Iterator[None]:
    """Lays an InputError that is raised inside it at this key."""
    try:
        yield
    except InputError as error:
        raise BadValue(key, str(error)) from None


def require(key: Key, name: str | None, known: Collection[str], what: str) -> None:
    """Blame `key` if it refers to a name that is not defined."""
    if name is not None and name not in known:
        raise BadValue(key, f"unknown {what} {name}; {suggest(name, known)}")


def _normalised(values: tuple[float, ...]) -> tuple[float, ...]:
    length = math.hypot(*values)
    if length < 1e-9:
        raise ValueError("must not be all zeros")
    return tuple(value / length for value in values)


Positive: TypeAlias = Annotated[float, Field(gt=0)]
NonNegative: TypeAlias = Annotated[float, Field(ge=0)]
Fraction: TypeAlias = Annotated[float, Field(ge=0, le=1)]
Efficiency: TypeAlias = Annotated[float, Field(gt=0, le=1)]
Celsius: TypeAlias = Annotated[float, Field(gt=-273.15)]
Vector: TypeAlias = tuple[float, float, float]
Direction: TypeAlias = Annotated[Vector, AfterValidator(_normalised)]
Quaternion: TypeAlias = Annotated[tuple[float, float, float, float], AfterValidator(_normalised)]
# Names become parts of telemetry names, XTCE and CSV, so they are kept plain.
Name: TypeAlias = Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]{0,31}$")]
