"""The rate-group executive: which apps step in which control cycle."""

from collections.abc import Callable, Iterable, Iterator
from itertools import count, cycle
from math import lcm
from typing import TypeAlias

from flatsat_core.errors import InputError
from fsw.app import App

Steps: TypeAlias = tuple[Callable[[], None], ...]

# Rates that repeat only after more cycles than this are worked out cycle by cycle instead.
LONGEST_TABLE = 6000


def cycles_per_step(app: App, control_rate_hz: float) -> int:
    """How many control cycles lie between an app's steps; 0 if it is never stepped."""
    if app.rate_hz is not None and not app.rate_hz >= 0:
        raise InputError(f"{type(app).__name__}.rate_hz: must not be negative")
    if app.rate_hz == 0 or type(app).step is App.step:
        return 0
    return 1 if app.rate_hz is None else max(1, round(control_rate_hz / app.rate_hz))


def schedule(apps: Iterable[App], control_rate_hz: float) -> Iterator[Steps]:
    """Without end, the steps of each cycle, in the apps' order. All step in the first cycle."""
    periods = [(app.step, cycles_per_step(app, control_rate_hz)) for app in apps]
    stepped = [(step, period) for step, period in periods if period]

    def due(number: int) -> Steps:
        return tuple(step for step, period in stepped if number % period == 0)

    major_frame = lcm(*(period for _, period in stepped))
    if major_frame > LONGEST_TABLE:
        return map(due, count())
    return cycle([due(number) for number in range(major_frame)])
