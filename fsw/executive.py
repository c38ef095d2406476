"""The rate-group executive: starts and restarts apps, and steps those that are due in a cycle."""

import math
import traceback
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial
from itertools import count, cycle
from math import lcm
from typing import Any, TypeAlias

from flatsat_core.errors import InputError
from flatsat_core.storage.medium import MediumError
from fsw.app import App, FlightContext
from fsw.catalogue import Source
from fsw.incidents import Incidents
from fsw.memory_areas import tables_of
from fsw.task import FAILED, Task
from fsw.task_bus import TaskBus
from fsw.task_telemetry import guarded_telemetry
from fsw.task_timers import watch_timers

Step: TypeAlias = Callable[[], None]
Steps: TypeAlias = tuple[Step, ...]

# Rates that repeat only after more cycles than this are worked out cycle by cycle instead.
LONGEST_TABLE = 6000


def cycles_per_step(app: App, control_rate_hz: float) -> int:
    """How many control cycles lie between an app's steps; 0 if it is never stepped."""
    if app.rate_hz is not None and not app.rate_hz >= 0:
        raise InputError(f"{type(app).__name__}.rate_hz: must not be negative")
    if app.rate_hz == 0 or type(app).step is App.step:
        return 0
    return 1 if app.rate_hz is None else max(1, round(control_rate_hz / app.rate_hz))


def schedule(periods: Sequence[tuple[Step, int]], first: int = 0) -> Iterator[Steps]:
    """Without end, the steps of each cycle from the `first`, in order. All step in cycle 0."""
    stepped = [(step, period) for step, period in periods if period]

    def due(number: int) -> Steps:
        return tuple(step for step, period in stepped if number % period == 0)

    major_frame = lcm(*(period for _, period in stepped))
    if major_frame > LONGEST_TABLE:
        return map(due, count(first))
    return cycle(map(due, range(first, first + major_frame)))


class Executive:
    """That of one boot."""

    def __init__(self, flight: FlightContext, bus: TaskBus, incidents: Incidents) -> None:
        self.tasks: dict[str, Task] = {}
        self.troubled: dict[str, Task] = {}
        """Those that have raised or have not come back, until a supervisor takes them out."""
        self.unserved = 0
        self.halted = False
        self.clock, self.incidents = flight.clock, incidents
        self._flight, self._bus = flight, bus
        self._cycles = 0
        self._schedule = schedule([])

    def start(self, app_classes: Sequence[type[App]], own: Collection[type[App]]) -> None:
        """The fallback image has nothing of the `own` apps but their entries in the dictionary."""
        flight = self._flight
        if own:
            watch_timers()
        for app_class in app_classes:
            task = Task(app_class.__new__(app_class), app_class in own, self)
            task.stopped = task.own and flight.image == "fallback"
            self.tasks[app_class.name] = task
            self._construct(task)
            flight.apps[app_class.name] = task.app
        for task in self.tasks.values():
            self._start(task)
        for call in flight.on_started:
            call()
        self.reschedule()

    def cycle(self) -> None:
        steps = next(self._schedule)
        self._cycles += 1
        for step in steps:
            try:
                step()
            except Exception as error:
                if isinstance(error, MediumError) or not (culprit := self.culprit(error)):
                    raise
                culprit.contain("callback", error)

    def next_work_s(self) -> float:
        """The soonest at which an app needs a step."""
        soonest_s = -math.inf if self.troubled else math.inf
        for task in self.tasks.values():
            if task.served and type(task.app).next_work_s is not App.next_work_s:
                at_s = task.call("next_work_s", task.app.next_work_s)
                soonest_s = min(soonest_s, at_s if isinstance(at_s, int | float) else -math.inf)
        return soonest_s

    def stop(self, task: Task) -> None:
        task.stop()
        self.troubled.pop(task.app.name, None)
        self.reschedule()

    def restart(self, task: Task) -> None:
        """With fresh state, but for its parameters and tables. Others' references stay good."""
        app, flight = task.app, self._flight
        self.stop(task)
        self._bus.forget(task)
        defaults, state = flight.parameter_defaults(app.name), vars(app)
        parameters = {attribute: state[attribute] for attribute in defaults}
        tables = ("_table_areas", *(table.attribute for table in tables_of(type(app))))
        kept = {attribute: state[attribute] for attribute in tables if attribute in state}
        state.clear()
        state.update(kept)
        task.stopped, task.busy_since_s, task.failure = False, None, None
        self._construct(task)
        self._start(task)
        for attribute, value in parameters.items():
            setattr(app, attribute, value)
        for attribute, value in parameters.items():
            if value != defaults[attribute] and task.served:
                task.call("parameter_changed", app.parameter_changed, attribute)
        self._bus.catch_up(task)
        self.reschedule()

    def end(self) -> None:
        """At a reset, or when the power goes."""
        self.halted = True
        for task in self.tasks.values():
            task.cancel_timers()

    def reschedule(self) -> None:
        rate_hz = self._flight.mission.control_rate_hz
        periods = [
            (task.app.step if task.plain else task.step, cycles_per_step(task.app, rate_hz))
            for task in self.tasks.values()
            if task.served
        ]
        self.unserved = len(self.tasks) - len(periods)
        self._schedule = schedule(periods, self._cycles)

    def telemetry(self, source: Source) -> Callable[[], Any]:
        """What reads the attribute or calls the method behind a telemetry parameter."""
        task = self.tasks[source.app]
        if source.settable:
            return partial(getattr, task.app, source.attribute)
        return guarded_telemetry(task, source) if task.own else getattr(task.app, source.attribute)

    def culprit(self, error: BaseException) -> Task | None:
        """The own app whose code a standard one had called, such as a table's check."""
        own = [task for task in self.tasks.values() if task.own]
        for frame, _ in traceback.walk_tb(error.__traceback__):
            itself = [task for task in own if frame.f_locals.get("self") is task.app]
            beside = [
                task for task in own if frame.f_globals.get("__name__") == task.app.__module__
            ]
            if itself or beside:
                return (itself or beside)[0]
        return None

    def _construct(self, task: Task) -> None:
        app, flight = task.app, self._flight
        if task.own:
            App.__init__(app, flight)  # its parameters are there, even if it never gets so far
        if not task.stopped:
            task.starts += 1
            if task.call("constructor", type(app).__init__, app, flight) is FAILED:
                task.stop()

    def _start(self, task: Task) -> None:
        if not task.stopped and task.call("start", task.app.start) is FAILED:
            task.stop()
