"""A scenario's fault: what goes wrong, when it starts and how long it lasts."""

import math
from contextlib import suppress
from typing import Annotated, Self, TypeAlias

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from flatsat_core.mission.schema.base import BadValue, Name, NonNegative, Positive, Table
from flatsat_core.mission.schema.conditions import Condition


def _unquoted(value: object) -> object:
    """A number in quotes is a number here, as it is under any other key."""
    with suppress(ValueError):
        if isinstance(value, str) and math.isfinite(number := float(value)):
            return number
    return value


def _pair(value: object) -> object:
    if isinstance(value := _unquoted(value), list | tuple):
        return value
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError("must be a number of seconds, or [least, most] for a random one")
    return (value, value)


def _ordered(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError("must be [least, most], with the smaller first")
    return pair


def _listed(value: object) -> object:
    return (value,) if isinstance(value, str) else value


# One number, or a range from which each is drawn anew.
Period: TypeAlias = Annotated[
    tuple[Positive, Positive], BeforeValidator(_pair), AfterValidator(_ordered)
]
Window: TypeAlias = Annotated[tuple[NonNegative, NonNegative], AfterValidator(_ordered)]


class Fault(Table):
    """It waits for its time, then for `when`, then for `delay_s`."""

    unit: Annotated[str, Field(min_length=1, max_length=80), AfterValidator(str.lower)]
    """That of a further vehicle is "vehicle.unit"."""
    fault: Name
    parameters: dict[str, Annotated[float | str, BeforeValidator(_unquoted)]] = {}
    at_s: NonNegative = 0.0
    window_s: Window | None = None
    """In place of `at_s`: any time in here is as likely."""
    mean_time_to_failure_s: Positive | None = None
    """An exponentially distributed wait, from `at_s`."""
    when: Annotated[tuple[Condition, ...], BeforeValidator(_listed), Field(max_length=16)] = ()
    delay_s: NonNegative = 0.0
    optional: bool = False
    """The run may pass though its condition never comes."""
    for_s: Positive | None = None
    """Without it, the fault is permanent."""
    on_s: Period | None = None
    off_s: Period | None = None
    """With `on_s`, it comes and goes."""
    every_s: Period | None = None
    """Repeats a fault that has no duration."""
    latched: bool = False
    """It starts only in a unit that has power, and ends when that is cut."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.window_s and (self.at_s or self.mean_time_to_failure_s):
            other = "at_s" if self.at_s else "mean_time_to_failure_s"
            raise BadValue(("window_s",), f"give either window_s or {other}, not both")
        if self.delay_s and not self.when:
            raise BadValue(("delay_s",), "counts from a condition; give when, or use at_s")
        if self.optional and not (self.when or self.latched):
            raise BadValue(("optional",), "is for a fault that waits for a condition; give when")
        if bool(self.on_s) != bool(self.off_s):
            given, missing = ("on_s", "off_s") if self.on_s else ("off_s", "on_s")
            raise BadValue((given,), f"an intermittent fault needs {missing} too")
        if self.on_s and self.every_s:
            raise BadValue(("every_s",), "give either every_s, or on_s and off_s, not both")
        return self
