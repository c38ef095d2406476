import numpy as np
import pytest
from scipy.linalg import solve_continuous_are

from flatsat_core.mission.schema.gnc import Lqr, Pid
from fsw.gnc import gains

INERTIA = np.array([[2.9, 0.4, 0.3], [0.4, 7.0, -0.8], [0.3, -0.8, 7.5]])


@pytest.mark.parametrize("integral_deg_s", [None, 3.0, 500.0])
@pytest.mark.parametrize(
    ("size", "error_deg", "rate_deg_s", "torque_n_m"),
    [(1, 10, 1, 0.015), (1, 0.1, 5, 0.05), (0.003, 5, 0.5, 1e-4), (500, 1, 0.02, 1)],
)
def test_the_regulator_solves_the_three_axis_riccati_equation(
    size, error_deg, rate_deg_s, torque_n_m, integral_deg_s
):
    amounts = [a for a in (integral_deg_s, error_deg, rate_deg_s) if a]
    states = 3 * len(amounts)
    a, b = np.eye(states, k=3), np.zeros((states, 3))
    b[-3:] = np.linalg.inv(size * INERTIA)
    q = np.diag(np.repeat(np.radians(amounts) ** -2, 3))
    expected = torque_n_m**2 * b.T @ solve_continuous_are(a, b, q, np.eye(3) / torque_n_m**2)

    weights = Lqr(
        kind="lqr",
        error_deg=error_deg,
        rate_deg_s=rate_deg_s,
        torque_n_m=torque_n_m,
        integral_deg_s=integral_deg_s,
    )
    kp, kd, ki = gains.matrices(weights, size * INERTIA)
    found = np.hstack([ki, kp, kd])
    assert found[:, -states:] == pytest.approx(expected, rel=1e-5, abs=1e-7 * expected.max())
    assert not found[:, :-states].any()


def test_pid_gains_are_taken_as_written():
    pid = Pid(kind="pid", kp_n_m_rad=(1, -2, 3), kd_n_m_s_rad=(4, 5, 6))
    kp, kd, ki = gains.matrices(pid, INERTIA)
    assert (kp == np.diag([1, -2, 3])).all() and (kd == np.diag([4, 5, 6])).all() and not ki.any()


def test_the_default_bdot_gain_is_twice_the_mean_motion_times_the_mean_moment(horus):
    assert gains.bdot_gain_n_m_s(horus) == pytest.approx(4 * np.pi / (1.496 * 3600) * 5.8, rel=1e-3)
