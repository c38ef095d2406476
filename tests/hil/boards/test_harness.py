"""How long a cycle waits for its boards."""

import pytest

from flatsat_core.loop import run_in_virtual_time
from flatsat_core.mission.schema.boards import Board
from flatsat_core.pacing import Pace, PacedLoop
from hil.boards.board import Condition, Item, Timing
from hil.boards.harness import LOCKSTEP_TIMEOUT_S, PATIENCE_S, Harness


class Desk:
    """The devices and the clock."""

    def __init__(self, mission, timing):
        self.now_s, self.taken = 0.0, []
        tables = {name: Board(mqtt=name, stimulated=(name,)) for name in ("gyro_1", "gyro_2")}
        self.boards = [Sluggard(name, self) for name in tables]
        mission = mission.model_copy(update={"boards": tables})
        self.harness = Harness(self, self.boards, timing, mission, lambda: self.now_s, self.sleep)

    def sleep(self, span_s):
        self.now_s += span_s

    def stimuli(self):
        return [Item(6, "gyro_2", 0, b"2"), Item(6, "gyro_1", 0, b"1")]

    def commands(self, t_s):
        return []

    def take(self, t_s, items):
        self.taken += items

    def fly(self, cycles):
        began_s = self.now_s
        for _ in range(cycles):
            self.harness.sense(0.0)
            self.harness.drive(0.0)
        return self.now_s - began_s


class Sluggard:
    """While present, it takes all the time that it is given."""

    transport, present = "mqtt", True

    def __init__(self, name, desk):
        self.name, self._desk = name, desk

    def send(self, t_s, items):
        self._items = items

    def collect(self, until_wall_s):
        if self.present:
            self._desk.now_s = max(self._desk.now_s, until_wall_s)
        return list(self._items)

    def condition(self):
        return Condition(self.present)


@pytest.mark.parametrize(
    ("rate_hz", "late", "waited"),
    [(10, 0, 0.8), (10, 0.3, 0.6), (10, 2, 0.45), (100, 0, 0.8), (100, 0.3, 0.5), (100, 2, 0)],
)
def test_paced_waits_leave_a_share_of_the_cycle_however_many_boards_are_slow(
    horus, rate_hz, late, waited
):
    mission = horus.model_copy(update={"control_rate_hz": rate_hz})
    desk, cycle_s = Desk(mission, Timing(speed=4.0)), 1 / rate_hz / 4
    pace = Pace(4.0, lambda: desk.now_s)

    async def fly():
        pace.start(0.0)
        desk.sleep(late * cycle_s)
        return desk.fly(1)

    assert run_in_virtual_time(fly(), lambda: PacedLoop(pace)) == pytest.approx(waited * cycle_s)
    assert [item.body for item in desk.taken] == [b"1", b"2"]


def test_in_lockstep_each_board_has_its_own_time_out(horus):
    assert Desk(horus, Timing(lockstep=True)).fly(1) == 4 * LOCKSTEP_TIMEOUT_S


def test_lockstep_keeps_to_real_time_for_a_missing_board_and_then_runs_on(horus):
    desk = Desk(horus, Timing(lockstep=True))
    for _ in range(2):
        for board in desk.boards:
            board.present = False
        assert desk.fly(50) == pytest.approx(5.0)
        assert desk.fly(5000) == pytest.approx(PATIENCE_S - 5.0, abs=0.11)
        for board in desk.boards:
            board.present = True
        desk.fly(1)


def test_a_paced_run_is_not_held_back_for_a_missing_board(horus):
    desk = Desk(horus, Timing(speed=1.0, lockstep=True))
    for board in desk.boards:
        board.present = False
    assert desk.fly(50) == 0
