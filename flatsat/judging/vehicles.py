"""What the checks need of a further vehicle, beside its row of the true state."""

import math
from bisect import bisect_right
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from flatsat.judging.burns import BurnLog
from flatsat.judging.gates import Clearance
from flatsat.judging.recorder import MAX_DECISIONS, beliefs_of
from flatsat.judging.signals import Block
from flatsat.results import DecisionEntry
from flatsat_core.kernel import Floats, Records
from flatsat_core.mission.schema.mission import Mission
from fsw import topics
from fsw.bus import Bus
from fsw.fdir.messages import Decision

_NONE = -1  # as the mode of a vehicle that is off, and as a station


class VehicleLog:
    """Its beliefs after each of its own cycles. They stand until its next."""

    def __init__(self, flown: Mission, name: str, truth: Records) -> None:
        self.name, self._mission = name, flown.vehicles[name].design
        self._burns = BurnLog(truth[flown.body_names.index(name)])
        self.decisions: list[DecisionEntry] = []
        self.clearances: Callable[[], list[Clearance]] = list
        self._columns = [flown.body_names.index(name), *range(1, 1 + len(flown.targets))]
        self._further = beliefs_of(self._mission)
        tables = topics.ATTITUDE, topics.GOAL, *self._further
        self._layout = np.dtype([("", table.layout) for table in tables])
        self._views = [np.zeros(1, table.layout).view(np.uint8).data for table in tables]
        self._mode = list(self._mission.modes).index(self._mission.boot_mode)
        self._stations = {station: i for i, station in enumerate(self._mission.stations)}
        self._t_s: list[float] = []
        self._entries: list[tuple[int, int, bytes]] = []
        self.record_off(-math.inf)

    def follow(self, estimate: Records, goal: Records) -> None:
        self._views[:2] = [source.view(np.uint8).data for source in (estimate, goal)]

    def follow_bus(self, bus: Bus) -> None:
        self._views[2:] = [bus.table(table).view(np.uint8).data for table in self._further]
        self._burns.follow_bus(bus)

    def set_mode(self, name: str) -> None:
        self._mode = list(self._mission.modes).index(name)

    def decided(self, t_s: float, decision: Decision) -> None:
        if len(self.decisions) < MAX_DECISIONS:
            unit, seen, action = f"{self.name}.{decision.unit}", decision.seen, decision.action
            self.decisions.append(DecisionEntry(t_s, unit, seen, action, decision.health))

    def record(self, t_s: float, station: str | None) -> None:
        self._t_s.append(t_s)
        index = self._stations.get(station or "", _NONE)
        self._entries.append((self._mode, index, b"".join(self._views)))

    def record_off(self, t_s: float) -> None:
        self._t_s.append(t_s)
        self._entries.append((_NONE, _NONE, bytes(self._layout.itemsize)))

    def forget_before(self, t_s: float) -> None:
        stale = bisect_right(self._t_s, t_s) - 1
        del self._t_s[:stale], self._entries[:stale]
        self._t_s[0] = -math.inf

    def modes(self, t_s: Floats) -> list[str]:
        names = [*self._mission.modes, "off"]
        return [names[self._entries[i][0]] for i in self._standing(t_s).tolist()]

    def block(self, flown: Block) -> Block:
        """The same cycles, as if this vehicle were the flown one."""
        standing = self._standing(flown.true("t_s"))
        first = int(standing[0])
        modes, stations, rows = zip(*self._entries[first : int(standing[-1]) + 1], strict=True)
        standing -= first
        table = np.frombuffer(b"".join(rows), self._layout)[standing]
        return Block(
            self._mission,
            flown.bodies[:, self._columns],
            table["f0"],
            table["f1"],
            np.array(modes)[standing],
            np.where(flown.true("coasted"), _NONE, np.array(stations)[standing]),
            beliefs={each: table[f"f{i}"] for i, each in enumerate(self._further, 2)},
            clearances=self.clearances,
            burns=self._burns,
        )

    def _standing(self, t_s: Floats) -> NDArray[np.intp]:
        return np.searchsorted(self._t_s, t_s, "right") - 1
