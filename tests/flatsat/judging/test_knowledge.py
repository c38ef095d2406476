from types import SimpleNamespace

import numpy as np
from pytest import approx

from flatsat.judging.knowledge import knowledge_signals
from flatsat.judging.signals import Block, needs_loop
from fsw import topics
from hil.physics.state import TRUTH


def test_a_position_is_carried_on_to_a_sample_between_two_cycles():
    states, orbit = np.zeros((3, 1), TRUTH), np.zeros(3, topics.ORBIT.layout)
    states["t_s"][:, 0], states["r_m"][:, 0, 0] = [10, 10.5, 11], [0, 1500, 3000]
    orbit["valid"], orbit["v_inertial_m_s"][:, 0] = True, 3000
    orbit["r_inertial_m"][:, 0] = [7, 7, 3007]
    block = Block(SimpleNamespace(control_rate_hz=1), states, None, None, None, None)
    block.beliefs[topics.ORBIT] = orbit
    assert knowledge_signals()["knowledge_position_error_m"][1](block) == approx([7, 7, 7])


def test_none_is_judged_in_a_coast():
    assert all(needs_loop(name) for name in knowledge_signals())
