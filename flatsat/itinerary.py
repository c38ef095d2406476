"""Which control cycles a flight runs: up to an end that may come early, and not in its coasts."""

import asyncio
from collections.abc import Awaitable, Callable, Coroutine, Iterable, Iterator
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from flatsat.judging.checks import fault_free
from flatsat.judging.recorder import Recorder
from flatsat.judging.signals import Block, Values, signals_of
from flatsat.loading import Plan
from flatsat.results import CheckResult
from flatsat_core.mission.schema.scenario import END_CHECK

# Given the counts of the cycle just run and of the last, it gives that of the next.
Leap: TypeAlias = Callable[[int, int], int]


class Itinerary:
    def __init__(self, plan: Plan, recorder: Recorder) -> None:
        self.arrived = False
        """The scenario's own end has come, before the limit of its duration."""
        self.procedure_over: Callable[[], Awaitable[object]] | None = None
        self._scenario, self._mission = plan.scenario, plan.spacecraft.mission
        self._recorder = recorder
        self._signals = signals_of(self._mission) if plan.scenario.end_when else {}
        self._last = 0

    def counts(self, duration_s: float, leap: Leap | None = None) -> int | Iterable[int]:
        """For `tick`."""
        self._last = round(duration_s * self._mission.control_rate_hz)
        if leap is None and not self._scenario.is_open_ended:
            return self._last + 1
        return self._count(leap or (lambda count, _: count + 1))

    def tasks(self) -> list[Coroutine[None, None, None]]:
        ends: list[Callable[[], Awaitable[object]]] = []
        if self._scenario.end_when:
            ends.append(lambda: self._recorder.until(self._holds))
        if self._scenario.end == "procedure" and self.procedure_over:
            ends.append(self.procedure_over)
        return [self._end_after(end) for end in ends]

    def checks(self, duration_s: float) -> list[CheckResult]:
        """A procedure has a check of its own, and a run that was shortened need not get there."""
        scenario = self._scenario
        if not scenario.end_when or duration_s < scenario.duration_s:
            return []
        problem = "" if self.arrived else f"{' and '.join(map(str, scenario.end_when))} never held."
        return [fault_free(END_CHECK, "The scenario's end came in time", problem)]

    def _count(self, leap: Leap) -> Iterator[int]:
        count = 0
        while count <= self._last:
            yield count
            count = leap(count, self._last)

    async def _end_after(self, end: Callable[[], Awaitable[object]]) -> None:
        await end()
        end_s = asyncio.get_running_loop().time() + self._scenario.end_after_s
        self._last = min(self._last, round(end_s * self._mission.control_rate_hz))
        self.arrived = True

    def _holds(self, block: Block) -> NDArray[np.bool_]:
        values = Values(block, self._signals)
        return np.asarray(np.all([values.meet(each) for each in self._scenario.end_when], axis=0))
