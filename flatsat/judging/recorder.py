"""Copies the true state in every control cycle, and hands it on a block at a time."""

import asyncio
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from flatsat.judging.burns import BurnLog
from flatsat.judging.gates import Clearance
from flatsat.judging.inspection import imaging_rules
from flatsat.judging.signals import Block
from flatsat.results import DecisionEntry
from flatsat_core.kernel import Floats, Records
from flatsat_core.mission.schema.mission import Mission
from fsw import topics
from fsw.bus import Bus, Table
from fsw.fdir.messages import Decision
from fsw.manoeuvres.topics import COURSE, RELATIVE_ORBIT
from fsw.proximity.shots import SHOTS

if TYPE_CHECKING:
    from flatsat.judging.vehicles import VehicleLog

MAX_DECISIONS = 10_000
_BLOCK_BYTES = 8 << 20


@dataclass
class _Watch:
    test: Callable[[Block], NDArray[np.bool_]]
    next_row: int
    held: asyncio.Future[float]


class Recorder:
    """It also copies the flight software's estimate and goal, to be held against truth."""

    def __init__(
        self,
        mission: Mission,
        truth: Records,
        on_block: Callable[[Block], None],
        mating: Records | None = None,
        feed: Records | None = None,
    ) -> None:
        estimate, goal = (np.zeros(1, table.layout) for table in (topics.ATTITUDE, topics.GOAL))
        self._mission = mission
        self.listeners = [on_block]
        """Each is given every block."""
        self._capacity = max(16, _BLOCK_BYTES // truth.nbytes)
        self._rows = 0
        self.decisions: list[DecisionEntry] = []
        self._beliefs = beliefs_of(mission)
        self._sources = [truth, estimate, goal, *(np.zeros(1, t.layout) for t in self._beliefs)]
        self._noted: dict[str, str] = {}
        """Where in a row the bench's further notes are."""
        for name, source in ("mating", mating), ("feed", feed):
            if source is not None:
                self._noted[name] = f"f{len(self._sources)}"
                self._sources.append(source)
        self.clearances: Callable[[], list[Clearance]] = list
        self._burns = BurnLog(truth[0]) if mission.manoeuvres.plans else None
        self.vehicles: Mapping[str, VehicleLog] = {}
        self._views = [source.view(np.uint8).data for source in self._sources]
        self._copied = bytearray(self._capacity * sum(source.nbytes for source in self._sources))
        self._layout = np.dtype([("", source.dtype, source.shape) for source in self._sources])
        self._end = 0
        self._settled_s = -math.inf
        self._flushed: Block | None = None
        self._watches: list[_Watch] = []
        self._glances: dict[asyncio.Future[None], Callable[[Records], bool]] = {}
        self._modes = np.zeros(self._capacity, np.int64)
        self._stations = np.full(self._capacity, -1, np.int64)

    def follow(self, estimate: Records, goal: Records) -> None:
        """Record these tables from now on: a reset of the flight computer makes new ones."""
        self._views[1:3] = [source.view(np.uint8).data for source in (estimate, goal)]

    def follow_bus(self, bus: Bus) -> None:
        """Likewise, those that only some missions have."""
        self._views[3 : 3 + len(self._beliefs)] = [
            bus.table(table).view(np.uint8).data for table in self._beliefs
        ]
        if self._burns:
            self._burns.follow_bus(bus)

    def set_mode(self, name: str) -> None:
        self._modes[self._rows :] = list(self._mission.modes).index(name)

    def decided(self, t_s: float, decision: Decision) -> None:
        if len(self.decisions) < MAX_DECISIONS:
            unit, seen, action = decision.unit, decision.seen, decision.action
            self.decisions.append(DecisionEntry(t_s, unit, seen, action, decision.health))

    def set_station(self, name: str | None) -> None:
        index = -1 if name is None else list(self._mission.stations).index(name)
        self._stations[self._rows :] = index

    def record(self) -> None:
        row = b"".join(self._views)
        start = self._end
        self._end = end = start + len(row)
        self._copied[start:end] = row
        self._rows += 1
        if self._watches:
            # A second's rows cost little more to judge than one.
            second_ago = self._rows - self._mission.control_rate_hz
            self._look([watch for watch in self._watches if watch.next_row <= second_ago])
        if self._glances:
            for held, test in self._glances.items():
                if not held.done() and test(self._sources[0]):
                    held.set_result(None)
        if self._rows == self._capacity:
            self.flush()

    async def until(self, test: Callable[[Block], NDArray[np.bool_]]) -> float:
        """The time of the first cycle from now that passes `test`, told up to a second late."""
        watch = _Watch(test, self._rows, asyncio.get_running_loop().create_future())
        self._watches.append(watch)
        try:
            return await watch.held
        finally:
            self._watches.remove(watch)

    async def until_state(self, test: Callable[[Records], bool]) -> None:
        """Returns right after the first cycle from now whose true state passes `test`."""
        self._glances[held := asyncio.get_running_loop().create_future()] = test
        try:
            await held
        finally:
            del self._glances[held]

    def first_awaited(self, trail: Records) -> int | None:
        """The first of some steps of a coast that passes a test which `until` waits for."""
        if not self._watches:
            return None
        block = self._coasted_block(trail)
        passed = np.any([watch.test(block) for watch in self._watches], axis=0)
        return int(passed.argmax()) if passed.any() else None

    def add_coasted(self, samples: Records, spans_s: Floats) -> None:
        """Hand on samples of a coast, with the time that each stands for."""
        self.flush()
        block = self._coasted_block(samples)
        block.cycles = spans_s * self._mission.control_rate_hz
        self._on_block(block)

    def unsettle(self, until_s: float) -> None:
        """After a coast: until then, the loop is finding its feet."""
        self._settled_s = until_s

    def latest(self) -> Block | None:
        """A block that ends with the last cycle, if there was one. It holds until the next."""
        return self._block(self._rows - 1) if self._rows else self._flushed

    def flush(self) -> None:
        if not self._rows:
            return
        self._look(self._watches)
        for watch in self._watches:
            watch.next_row = 0
        block, self._flushed = self._block(0), self._block(self._rows - 1)
        self._rows = self._end = 0
        self._modes[:], self._stations[:] = self._modes[-1], self._stations[-1]
        self._on_block(block)

    def _on_block(self, block: Block) -> None:
        for listener in reversed(self.listeners):  # the first may let go of what a block refers to
            listener(block)

    def _look(self, watches: list[_Watch]) -> None:
        for watch in watches:
            if watch.next_row < self._rows and not watch.held.done():
                block, watch.next_row = self._block(watch.next_row), self._rows
                if (passed := watch.test(block)).any():
                    watch.held.set_result(float(block.true("t_s")[passed.argmax()]))

    def _block(self, first: int) -> Block:
        rows = slice(first, self._rows)
        table = np.frombuffer(self._copied, self._layout)[rows]
        modes, stations = self._modes[rows].copy(), self._stations[rows].copy()
        block = self._assemble(table["f0"], table, modes, stations)
        block.settled_s = self._settled_s
        return block

    def _coasted_block(self, bodies: Records) -> Block:
        """The software's tables stay as they were in the last cycle."""
        count = len(bodies)
        table = np.broadcast_to(np.frombuffer(b"".join(self._views), self._layout), count)
        block = self._assemble(bodies, table, np.full(count, self._modes[-1]), np.full(count, -1))
        block.settled_s = math.inf
        return block

    def _assemble(
        self, bodies: Records, table: Records, modes: NDArray[np.int64], stations: NDArray[np.int64]
    ) -> Block:
        estimate, goal = table["f1"][:, 0], table["f2"][:, 0]
        beliefs = {each: table[f"f{i}"][:, 0] for i, each in enumerate(self._beliefs, 3)}
        columns = bodies, estimate, goal, modes, stations, beliefs.get(topics.RELATIVE)
        noted = {name: table[column][:, 0] for name, column in self._noted.items()}
        block = Block(self._mission, *columns, beliefs, self.clearances, self.vehicles)
        block.mating, block.feed = noted.get("mating"), noted.get("feed")
        block.burns = self._burns
        return block


def beliefs_of(mission: Mission) -> list[Table]:
    kept = (
        (topics.RELATIVE, mission.imagers),
        (COURSE, mission.manoeuvres.plans),
        (topics.ORBIT, mission.manoeuvres.plans),
        (topics.GUIDANCE, mission.manoeuvres.plans),
        (RELATIVE_ORBIT, mission.proximity.targets),
        (SHOTS, imaging_rules(mission)),
    )
    return [table for table, wanted in kept if wanted]
