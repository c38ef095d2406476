"""The base of every table in a file, and the value types that tables share."""

import math
from typing import Annotated, TypeAlias

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

Key: TypeAlias = tuple[str | int, ...]


class Table(BaseModel):
    """A TOML table: immutable, finite, and with no key that we do not know."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


class BadValue(ValueError):
    """Raised by a table's validator to blame one key, given relative to that table."""

    def __init__(self, key: Key, cause: str) -> None:
        super().__init__(cause)
        self.key = key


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
