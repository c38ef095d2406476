import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from fsw.proximity.navigation.frames import matrix_of, quaternion_of, turned
from fsw.proximity.navigation.sources import Sources


def lasts_s(sources, source, period_s):
    seconds = 0
    while sources.best("ground") == source:
        sources.wait(1.0, period_s)
        seconds += 1
    return seconds


@pytest.mark.parametrize(("period_s", "about_s"), [(0, 4), (1, 5), (30, 63), (math.inf, 123)])
def test_a_source_is_overdue_after_two_periods_and_a_grace(period_s, about_s):
    sources = Sources(grace_s=3.0, shortest_period_s=0.5)
    sources.saw("pose")
    assert lasts_s(sources, "pose", period_s) in (about_s, about_s + 1)
    assert sources.best("ground") == "ground"


def test_a_shorter_period_takes_hold_at_once_but_blames_nothing_before_it():
    sources = Sources(3.0, 0.5)
    sources.saw("pose")
    sources.wait(50.0, 60.0)
    assert lasts_s(sources, "pose", 1.0) == 3


def test_lesser_sightings_do_not_keep_up_a_better_source():
    sources = Sources(3.0, 0.5)
    sources.saw("pose")
    for _ in range(6):
        sources.wait(1.0, 1.0)
        sources.saw("bearing")
    assert sources.best("ground") == "bearing"


def test_rotations_agree_with_scipy():
    for rotation in [*Rotation.random(20, rng=1), *Rotation.from_rotvec(np.pi * np.eye(3))]:
        q = rotation.as_quat(scalar_first=True)
        assert matrix_of(q) == pytest.approx(rotation.as_matrix())
        assert turned(rotation.as_rotvec()) == pytest.approx(rotation.as_matrix())
        assert abs(q @ quaternion_of(rotation.as_matrix())) == pytest.approx(1)
