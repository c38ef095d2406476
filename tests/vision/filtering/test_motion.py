from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation
from scipy.special import ellipj

from tests.filter_rig import BODY, fly
from vision.filtering.assumptions import Disturbances
from vision.filtering.belief import POSITION, RATE, SPREAD, VELOCITY, Belief
from vision.filtering.chaser import ChaserState
from vision.filtering.inertia import inertia_of, spread_of
from vision.filtering.motion import carried

MU, RADIUS_M = 3.986004418e14, 7e6
MEAN_MOTION = np.sqrt(MU / RADIUS_M**3)
IN_ORBIT = ChaserState(
    position_m=np.array([RADIUS_M, 0, 0]), velocity_m_s=np.array([0, RADIUS_M * MEAN_MOTION, 0])
)
SKEW = Rotation.from_rotvec([0.4, -0.7, 0.2]).as_matrix()
INERTIA = SKEW * [2.0, 3.0, 4.0] @ SKEW.T


def belief_of(inertia, rate, chaser=None, position_m=(0, 0, 20), velocity_m_s=(0, 0, 0)):
    body = replace(BODY, spread=spread_of(np.trace(inertia) / 2 * np.eye(3) - inertia))
    belief = Belief.first(0.0, chaser or ChaserState(), body, np.zeros(3)).facing(np.eye(3), body)
    belief.mean[RATE], belief.mean[POSITION], belief.mean[VELOCITY] = rate, position_m, velocity_m_s
    return replace(belief, covariance=belief.covariance * 1e-8)


def later(belief, t_s, chaser=None):
    return carried(belief, t_s, chaser, BODY, Disturbances())


def apart_rad(a, b):
    return Rotation.from_matrix(a @ b.T).magnitude()


def test_five_numbers_hold_a_whole_tensor_up_to_scale():
    assert inertia_of(belief_of(INERTIA, 0).mean[SPREAD]) == pytest.approx(INERTIA / 3)


@pytest.mark.parametrize("t_s", [0.25, 7.0, 500.0])
def test_rates_are_jacobis_elliptic_functions(t_s):
    a, b, c = moments = np.array([2.0, 3.0, 4.0])
    rate = np.array([0.05, 0.0, 0.09])
    energy, momentum = moments @ rate**2, moments**2 @ rate**2
    below, above = energy * c - momentum, momentum - energy * a
    pace = np.sqrt((c - b) * above / (a * b * c))
    sn, cn, dn, _ = ellipj(pace * t_s, (b - a) * below / ((c - b) * above))
    exact = [rate[0] * cn, np.sqrt(below / (b * (c - b))) * sn, rate[2] * dn]
    assert later(belief_of(np.diag(moments), rate), t_s).mean[RATE] == pytest.approx(
        exact, abs=1e-7
    )


def test_a_symmetric_top_precesses_as_in_closed_form_for_72_minutes():
    moments, rate, t_s = np.array([3.0, 3.0, 1.0]), np.array([0.06, 0.02, 0.08]), 4320
    precession = Rotation.from_rotvec(moments * rate / 3 * t_s)
    exact = precession * Rotation.from_rotvec([0, 0, rate[2] * (1 - 1 / 3) * t_s])
    flown = later(belief_of(np.diag(moments), rate), t_s)
    assert apart_rad(flown.inertial_from_body, exact.as_matrix()) < 1e-4


def test_axes_that_are_not_principal_agree_with_scipy():
    rate = [0.07, -0.05, 0.06]
    exact = fly(INERTIA, [*np.eye(3).ravel(), *rate], 300)(300)
    flown = later(belief_of(INERTIA, rate), 300)
    assert apart_rad(flown.inertial_from_body, exact[:9].reshape(3, 3)) < 1e-5
    assert flown.mean[RATE] == pytest.approx(exact[9:], abs=1e-7)


def test_the_gravity_gradient_rocks_a_body_at_the_pitch_frequency():
    a, b, c = moments = np.array([1.0, 3.0, 3.5])
    frequency, t_s = MEAN_MOTION * np.sqrt(3 * (b - a) / c), 1000
    kick = 0.01 * frequency
    flown = later(belief_of(np.diag(moments), [0, 0, MEAN_MOTION + kick], IN_ORBIT), t_s)
    pitch = Rotation.from_matrix(flown.inertial_from_body).as_rotvec()[2] - MEAN_MOTION * t_s
    assert pitch == pytest.approx(0.01 * np.sin(frequency * t_s), rel=1e-3)


def test_relative_motion_agrees_with_two_orbits_flown_apart():
    def orbit(start):
        def slope(_, s):
            return [*s[3:], *(-MU * s[:3] / np.linalg.norm(s[:3]) ** 3)]

        return solve_ivp(slope, (0, 4320), start, "DOP853", rtol=1e-13, atol=1e-9).y[:, -1]

    chaser = np.concatenate([IN_ORBIT.position_m, IN_ORBIT.velocity_m_s])
    offset = np.array([5, 20, -3, -0.02, 0.004, 0.01])
    exact = orbit(chaser + offset) - orbit(chaser)
    flown = later(belief_of(INERTIA, 0, IN_ORBIT, offset[:3], offset[3:]), 4320)
    assert flown.mean[POSITION] == pytest.approx(exact[:3], abs=0.02)
    assert flown.mean[VELOCITY] == pytest.approx(exact[3:], abs=2e-5)


def test_a_burn_at_an_unknown_time_widens_the_position_along_it():
    flown = later(belief_of(INERTIA, 0), 100, ChaserState(delta_v_m_s=np.array([0.1, 0, 0])))
    assert flown.mean[POSITION] == pytest.approx([-5, 0, 20])
    sigma_m = np.sqrt(flown.covariance[POSITION, POSITION].diagonal())
    assert sigma_m[0] == pytest.approx(10 / np.sqrt(12), rel=0.01)
    assert sigma_m[1] < 0.2
