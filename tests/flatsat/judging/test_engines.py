from types import SimpleNamespace

import numpy as np
from pytest import approx
from scipy.spatial.transform import Rotation

from flatsat.judging.engines import engine_signals
from flatsat.judging.signals import Block
from fsw import topics
from hil.physics.state import TRUTH

PUSH = SimpleNamespace(direction=(0.0, 0.0, 1.0), thrust_n=16.0)
MISSION = SimpleNamespace(
    devices_of=lambda kind: dict.fromkeys(("rcs", "left", "right"), PUSH),
    manoeuvres=SimpleNamespace(piloting=SimpleNamespace(engines={"main": ("left", "right")})),
)


def signal(name, states, estimate=None, guidance=None):
    block = Block(MISSION, states[:, None], estimate, None, None, None)
    block.beliefs[topics.GUIDANCE] = guidance
    return engine_signals(MISSION)[name][1](block)


def test_firing_is_the_engines_share_of_the_time_until_the_next_sample():
    states = np.zeros(4, TRUTH)
    states["t_s"], states["delta_v_m_s"] = [0, 1, 3, 4], [0, 0, 0.04, 0.05]
    states["thruster_fired_s"][:, :3] = [[0, 0, 0], [1, 0, 0], [1, 2, 2], [1, 3, 2]]
    assert signal("firing.main", states) == approx([0, 1, 0.5, 0])
    assert signal("thrust_m_s2", states) == approx([0, 0, 0.02, 0.01])


def test_an_engines_pointing_error_has_that_of_knowledge_in_it_and_not_the_roll():
    wanted = Rotation.from_rotvec([0.3, -1.1, 0.7])
    believed_deg = np.array([[0, 0, 0], [2, 0, 0], [2, 0, 0], [0, 0, 30], [0, 0, 0]])
    true_deg = np.array([[0, 0.5, 0], [3, 0, 0], [0, 0, 0], [0, 0, 30], [0, 0, 0]])
    states, estimate = np.zeros(5, TRUTH), np.zeros(5, topics.ATTITUDE.layout)
    for table, off_deg in (states, true_deg), (estimate, believed_deg):
        turned = wanted * Rotation.from_rotvec(off_deg, degrees=True)
        table["q_inertial_from_body"] = turned.as_quat(scalar_first=True)
    guidance = np.zeros(5, topics.GUIDANCE.layout)
    guidance["error_rad"], guidance["valid"][:4], estimate["valid"] = np.radians(believed_deg), 1, 1
    errors_deg = signal("pointing_error_deg.main", states, estimate, guidance)
    assert errors_deg == approx([0.5, 3, 0, 0, np.nan], abs=1e-9, nan_ok=True)
