from types import SimpleNamespace

import numpy as np
import pytest

from hil.faults.targets import vent
from hil.physics.state import TRUTH


@pytest.mark.slow
@pytest.mark.parametrize(("held_by", "expected_m_s"), [(0, [0, 0.03, 0]), (1, [0, 0, 0])])
def test_venting_pushes_a_free_target_along_its_own_axis(held_by, expected_m_s):
    truth, mission = np.zeros(2, TRUTH), SimpleNamespace(body_names=["own", "wreck"])
    truth["q_inertial_from_body"], truth["held_by"] = (0.5**0.5, 0, 0, 0.5**0.5), held_by
    for values in {"delta_v_m_s": 0.03, "axis": "x"}, None:
        vent(mission, truth, "wreck", "venting", values)
    assert truth["v_m_s"] == pytest.approx(np.array([[0, 0, 0], expected_m_s]))
