"""One of a scenario's faults, from its trigger to its end."""

import asyncio
import math
from contextlib import suppress

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from flatsat.active_faults import ActiveFaults, Injection, now_s
from flatsat.judging.recorder import Recorder
from flatsat.judging.signals import Block, Values, signals_of
from flatsat_core.kernel import Records
from flatsat_core.mission.schema.faults import Fault
from flatsat_core.mission.schema.mission import Mission


async def _sleep_until(t_s: float) -> None:
    await asyncio.sleep(round(t_s, 6) - asyncio.get_running_loop().time())


class Course:
    def __init__(
        self, fault: Fault, injection: Injection, mission: Mission, random: Generator
    ) -> None:
        self.fault, self.injection = fault, injection
        self._random = random
        vehicle, _, unit = fault.unit.rpartition(".")
        switches = list((mission.vehicles[vehicle].design if vehicle else mission).switches)
        self._row = mission.body_names.index(vehicle) if vehicle else 0
        self._switch = switches.index(unit) if unit in switches else -1
        self._signals = signals_of(mission) if fault.when else {}
        self._due_s = self._draw(fault.window_s) if fault.window_s else fault.at_s
        if fault.mean_time_to_failure_s:
            self._due_s += random.exponential(fault.mean_time_to_failure_s)
        self.awaited = f"it was due at {self._due_s:.1f} s"
        """Why it has not come; empty once it has."""
        self._met = False
        self.unmet = False
        """It is waiting for the flight to do something, and not just for a time."""

    @property
    def prospect(self) -> str:
        """What it waits for, while it is `awaited`."""
        fault = self.fault
        condition = " and ".join(map(str, fault.when))
        if not condition or self._met:
            return f"when {fault.unit} has power" if self.unmet else f"at {self._due_s:.1f} s"
        delay = f"{fault.delay_s:g} s after" if fault.delay_s else "when"
        return f"{delay} {condition}" + (f", from {self._due_s:.1f} s" if self._due_s else "")

    async def follow(self, active: ActiveFaults, recorder: Recorder) -> None:
        await self._trigger(recorder)
        self.awaited, self.unmet = "", False
        if not (self.fault.latched or self.injection.kind.latching):
            await self._last(active)
            return
        async with asyncio.TaskGroup() as group:
            lasting = group.create_task(self._last(active))
            with suppress(TimeoutError):
                async with asyncio.timeout(self.fault.for_s):
                    if not self.fault.latched:  # it may have come to a unit that is off
                        await recorder.until_state(self._powered)
                    await recorder.until_state(lambda truth: not self._powered(truth))
                lasting.cancel()
                active.end(self.injection, "power was cut")

    async def _trigger(self, recorder: Recorder) -> None:
        fault = self.fault
        await _sleep_until(self._due_s)
        if fault.when:
            self.awaited = f"{' and '.join(map(str, fault.when))} never held"
            self.unmet = True
            held_s = await recorder.until(self._holds)
            self._due_s, self._met = held_s + fault.delay_s, True
            self.awaited, self.unmet = f"it was due at {self._due_s:.1f} s", False
            await _sleep_until(self._due_s)
        if fault.latched:
            self.awaited, self.unmet = f"{fault.unit} never had power", True
            await recorder.until_state(self._powered)

    async def _last(self, active: ActiveFaults) -> None:
        fault, injection = self.fault, self.injection
        t_s = now_s()
        end_s = round(t_s + (fault.for_s or math.inf), 6)
        while t_s < end_s:
            active.start(injection)
            t_s += self._draw(fault.on_s or fault.every_s)
            if min(t_s, end_s) == math.inf:
                return
            await _sleep_until(min(t_s, end_s))
            active.end(injection, "its time was up")
            t_s = round(t_s + (self._draw(fault.off_s) if fault.off_s else 0.0), 6)
            await _sleep_until(min(t_s, end_s))

    def _draw(self, period: tuple[float, float] | None) -> float:
        return float(self._random.uniform(*period)) if period else math.inf

    def _holds(self, block: Block) -> NDArray[np.bool_]:
        values = Values(block, self._signals)
        return np.asarray(np.all([values.meet(condition) for condition in self.fault.when], axis=0))

    def _powered(self, truth: Records) -> bool:
        row = self._row
        return bool(truth["switch_on"].item(row, self._switch) and truth["bus_live"].item(row))
