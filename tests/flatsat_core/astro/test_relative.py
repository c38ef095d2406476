"""The orbital frame and Hill's equations, against SciPy's exponential and circular orbits."""

import numpy as np
import pytest
from scipy.linalg import expm

from flatsat_core.astro.relative import cw_push, cw_transition, from_ric, ric_axes, to_ric

MU = 3.986004418e14


@pytest.mark.parametrize("n", [1.13e-3, 7.29e-5])
def test_both_matrices_are_the_exponential_of_hills_equations(n):
    system = np.eye(9, k=3)
    system[3, 0], system[3, 4], system[4, 3], system[5, 2] = 3 * n * n, 2 * n, -2 * n, -n * n
    times_s = np.array([-0.7, 0.01, 1.0, 9.0]) / n
    for t_s, moves, pushes in zip(
        times_s, cw_transition(n, times_s), cw_push(n, times_s), strict=True
    ):
        exact = expm(system * t_s)
        assert moves == pytest.approx(exact[:6, :6], rel=1e-7, abs=1e-9)
        assert pushes == pytest.approx(exact[:6, 6:], rel=1e-7, abs=1e-9)


def test_a_body_ahead_on_the_same_circle_is_below_and_at_rest():
    radius_m, angle, speed_m_s = 7e6, 0.05, np.sqrt(MU / 7e6)
    c, s = np.cos(angle), np.sin(angle)
    ahead = radius_m * np.array([0, c, s]), speed_m_s * np.array([0, -s, c])
    state = to_ric([0, radius_m, 0], [0, 0, speed_m_s], *ahead)
    assert state == pytest.approx([radius_m * (c - 1), radius_m * s, 0, 0, 0, 0], abs=1e-8)
    assert ric_axes([0, radius_m, 0], [0, 0, speed_m_s])[2] == pytest.approx([1, 0, 0])


def test_many_states_go_there_and_back():
    r_m, v_m_s, *parts = np.random.default_rng(1).normal(size=(4, 5, 3))
    target, states = (7e6 * r_m, 7e3 * v_m_s), np.hstack([1e3 * parts[0], parts[1]])
    assert to_ric(*target, *from_ric(*target, states)) == pytest.approx(states, abs=1e-7)
