import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from ground.console.pages.attitude import scene
from ground.console.views import Attitude


def test_a_nadir_pointing_spacecraft_is_drawn_with_z_down_and_x_forward():
    turn = Rotation.from_euler("xyz", [20, -50, 110], degrees=True)
    x, y, z = (tuple(axis) for axis in turn.as_matrix().T)
    qx, qy, qz, qw = turn.as_quat()
    drawn = scene(Attitude((qw, qx, qy, qz), sun=y, nadir=z, velocity=x))
    assert np.array(drawn["axes"]) == pytest.approx(np.diag([1, -1, -1]), abs=1e-4)
    assert drawn["directions"]["Sun"] == pytest.approx((0, -1, 0), abs=1e-4)


def test_arrays_keep_their_area_and_normal_and_wings_stand_clear_of_the_body():
    panels = [(0, 0, 1, 0.5), (0, 0, 1, 3.0), (0.6, 0, 0.8, 3.0)]
    drawn = scene(Attitude((1, 0, 0, 0), panels=panels))["panels"]
    for (*normal, area_m2), (_, long, wide, _, _) in zip(panels, drawn, strict=True):
        assert abs(np.cross(long, wide) @ normal) == pytest.approx(area_m2, rel=1e-3)
    mounted, left, right = (corner for corner, *_ in drawn)
    assert mounted[2] == pytest.approx(0.5, abs=0.01)
    assert left[1] > 0.5
    assert right[1] < -0.5


def test_small_twin_arrays_do_not_hide_each_other():
    drawn = scene(Attitude((1, 0, 0, 0), panels=[(0, 1, 0, 0.5)] * 4))["panels"]
    assert len({corner for corner, *_ in drawn}) == 4


@pytest.mark.parametrize("q_wxyz", [None, (0, 0, 0, 0), (math.nan, 0, 0, 1)])
def test_nothing_is_drawn_from_an_unusable_quaternion(q_wxyz):
    assert scene(Attitude(q_wxyz)) is None
