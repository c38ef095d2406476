"""Carries each control cycle's two exchanges between the devices and their boards."""

import time
from collections.abc import Callable, Sequence
from typing import TypeAlias

from flatsat_core.mission.schema.mission import Mission
from flatsat_core.pacing import wall_until_s
from hil.boards.board import Board, Item, Timing
from hil.devices import Devices

# Of a paced cycle, for an exchange. The rest is left to the physics and the flight software.
SHARE_OF_CYCLE = 0.35
# A cycle that is running late stops waiting here, though not before an exchange's least share.
_LATEST_SHARE = 0.8
# The least and the most. Reports get more: a late one is taken for a new reading, and that does
# the estimators more harm than a torque that is late does the loop.
_SENSING_SHARES, _DRIVING_SHARES = (SHARE_OF_CYCLE, 0.6), (0.1, SHARE_OF_CYCLE)
# Simulated. An answer that is late by a cycle this short does less harm than a wait that keeps
# the cycles behind it late, so there is no least share.
_SHORT_CYCLE_S = 0.02
# These two are of the wall's.
LOCKSTEP_TIMEOUT_S = 5.0
PATIENCE_S = 20.0

Step: TypeAlias = Callable[[float], None]


class Harness:
    """Call `sense` after the devices have sampled, and `drive` in place of their `actuate`.

    Without a speed, nothing but the boards holds the run back. So for the first `PATIENCE_S` of
    a board's absence the run keeps to real time, which gives the board a chance to return.
    """

    def __init__(
        self,
        devices: Devices,
        boards: Sequence[Board],
        timing: Timing,
        mission: Mission,
        wall: Callable[[], float] = time.perf_counter,
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        self._devices, self._boards, self._timing = devices, boards, timing
        self._wall, self._sleep = wall, sleep
        self._period_s = 1.0 / mission.control_rate_hz
        self._homes = {
            device: i
            for i, board in enumerate(boards)
            for device in mission.boards[board.name].devices
        }
        self.transports = {device: boards[i].transport for device, i in self._homes.items()}
        self._absent_since_s: dict[str, float] = {}

    def around(self, advance: Step) -> tuple[Step, Step]:
        """What takes the place of a bench's `advance` and `actuate`."""

        def advance_and_sense(t_s: float) -> None:
            advance(t_s)
            self.sense(t_s)

        return advance_and_sense, self.drive

    def sense(self, t_s: float) -> None:
        self._exchange(t_s, self._devices.stimuli(), *_SENSING_SHARES)

    def drive(self, t_s: float) -> None:
        self._exchange(t_s, self._devices.commands(t_s), *_DRIVING_SHARES)
        if self._timing.speed is None and self._is_patient():
            self._sleep(self._period_s)

    def _exchange(self, t_s: float, items: list[Item], least: float, most: float) -> None:
        boards, timing = self._boards, self._timing
        shares: list[list[Item]] = [[] for _ in boards]
        for item in items:
            shares[self._homes[item.device]].append(item)
        cycle_s = self._period_s / (timing.speed or 1.0)
        least_s = least * cycle_s if self._period_s > _SHORT_CYCLE_S else 0.0
        left_s = max(wall_until_s(t_s + _LATEST_SHARE * self._period_s), least_s)
        until_s = self._wall() + min(most * cycle_s, left_s)
        for board, share in zip(boards, shares, strict=True):
            board.send(t_s, share)
        answers: list[Item] = []
        for board in boards:
            if timing.lockstep:
                until_s = self._wall() + LOCKSTEP_TIMEOUT_S
            answers += board.collect(until_s)
        self._devices.take(t_s, answers)

    def _is_patient(self) -> bool:
        now_s, before = self._wall(), self._absent_since_s
        self._absent_since_s = {
            board.name: before.get(board.name, now_s)
            for board in self._boards
            if not board.condition().present
        }
        return any(now_s - since_s < PATIENCE_S for since_s in self._absent_since_s.values())
