import math

import pytest

from flatsat.rehearsal.pace import Throttle
from flatsat_core.pacing import Pace


class Wall:
    now_s = 100.0

    def __call__(self):
        return self.now_s


@pytest.fixture
def wall():
    return Wall()


@pytest.fixture
def throttle(wall):
    throttle = Throttle(Pace(10, wall, catch_up_s=0.25), wall=wall)
    assert throttle.wait_s(0, 0.1) == math.inf
    throttle.release(0)
    return throttle


def test_a_pause_is_not_made_up(throttle, wall):
    throttle.set_paused(True, 5)
    wall.now_s += 60
    assert (throttle.wait_s(5, 6), throttle.achieved_speed(5)) == (math.inf, 0)
    throttle.set_paused(False, 5)
    assert throttle.wait_s(5, 6) == pytest.approx(0.1)


def test_a_new_speed_counts_from_now_however_late_the_flight_was(throttle, wall):
    wall.now_s += 0.2
    throttle.set_speed(0.5, 1)
    assert throttle.wait_s(1, 2) == pytest.approx(2)


@pytest.mark.parametrize(
    ("paused", "state", "wait_s"), [(False, "running", 0.1), (True, "paused", math.inf)]
)
def test_a_skip_ends_as_it_began(throttle, wall, paused, state, wait_s):
    throttle.set_paused(paused, 0)
    throttle.skip(500, 0)
    wall.now_s += 0.5
    assert (throttle.wait_s(499, 500), throttle.state) == (0, "skipping")
    assert throttle.achieved_speed(500) == 1000
    assert (throttle.wait_s(500, 501), throttle.state) == (pytest.approx(wait_s), state)


@pytest.mark.parametrize(("cycle_wall_s", "achieved"), [(0.1, 10), (0.25, 4)])
def test_the_achieved_speed_is_what_the_machine_holds(throttle, wall, cycle_wall_s, achieved):
    for t_s in range(1, 40):
        wall.now_s += cycle_wall_s
        throttle.reach(t_s)
        measured = throttle.achieved_speed(t_s)
    assert measured == pytest.approx(achieved)
