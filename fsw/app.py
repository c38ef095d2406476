"""The base of every flight app, and all that an app's author imports."""

import math
import re
from typing import ClassVar

from flatsat_core.link.pus import FailureCode
from flatsat_core.mission.dictionary import Severity
from fsw.activity import Activity
from fsw.annotations import U8, U16, U32, Arg, Counts, OnboardTime, OneOf
from fsw.catalogue import build_dictionary
from fsw.context import FlightContext
from fsw.declarations import WXYZ, XYZ, Event, Parameter, Rejected, command, telemetry
from fsw.memory_areas import MemoryTable

__all__ = [
    "U8",
    "U16",
    "U32",
    "WXYZ",
    "XYZ",
    "Activity",
    "App",
    "Arg",
    "Counts",
    "Event",
    "FailureCode",
    "FlightContext",
    "MemoryTable",
    "OnboardTime",
    "OneOf",
    "Parameter",
    "Rejected",
    "Severity",
    "build_dictionary",
    "command",
    "telemetry",
]

_WORD_START = re.compile(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")


class App:
    """A part of the flight software. Its name starts the names of all that it declares.

    `name` is the class's, in snake case, unless the class sets it. `rate_hz` is how often `step`
    is called: None for every control cycle, 0 for never. Any other rate is rounded to a whole
    number of control cycles, and is at most one step a cycle.
    """

    name: ClassVar[str]
    rate_hz: ClassVar[float | None] = None

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "name" not in vars(cls):
            cls.name = _WORD_START.sub("_", cls.__name__).lower()

    def __init__(self, flight: FlightContext) -> None:
        self.flight = flight
        for attribute, value in flight.parameter_defaults(self.name).items():
            setattr(self, attribute, value)

    def start(self) -> None:
        """Called once, when all apps exist and before the first cycle."""

    def step(self) -> None:
        """Called at `rate_hz`."""

    def next_work_s(self) -> float:
        """The monotonic time before which it needs no step, so that the bench may coast."""
        return math.inf

    def parameter_changed(self, attribute: str) -> None:
        """Called after a `Parameter` is set by command. Raising `Rejected` undoes the change."""
