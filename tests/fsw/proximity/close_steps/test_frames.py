import numpy as np
import pytest
from pytest import approx
from scipy.spatial.transform import Rotation

from flatsat_core.astro.relative import cw_transition
from flatsat_core.mission.schema.vehicle import Structure
from fsw.manoeuvres.topics import RELATIVE_ORBIT
from fsw.proximity.close_steps.frames import Frame, Tumbler, free_fall_m_s2, orbital_frame

pytestmark = pytest.mark.slow
TURNED = Rotation.from_rotvec([0.3, -1.1, 0.7])


def row():
    relative = np.zeros(1, RELATIVE_ORBIT.layout)[0]
    q = TURNED.as_quat(scalar_first=True)
    relative["q_inertial_from_ric"] = relative["q_inertial_from_target"] = q
    return relative


def test_a_motion_in_a_turning_frame_matches_its_finite_differences():
    omega, alpha = (0.05, -0.02, 0.1), (0.003, 0.004, -0.001)
    p, v, a = (1.0, 2.0, -7.0), (0.03, -0.01, 0.02), (1e-3, 2e-3, 0.0)

    def place(t):
        turn = Rotation.from_rotvec(np.multiply(omega, t) + np.multiply(alpha, t * t / 2))
        return (turn * TURNED).apply(np.add(p, np.multiply(v, t)) + np.multiply(a, t * t / 2))

    frame = Frame(tuple(TURNED.as_quat(scalar_first=True).tolist()), omega, alpha, p, v)
    _, v_m_s, a_m_s2 = frame.inertial(p, v, a)
    before, now, after = map(place, (-0.01, 0, 0.01))
    assert v_m_s == approx((after - before) / 0.02, abs=1e-6)
    assert a_m_s2 == approx((after - 2 * now + before) / 1e-4, abs=1e-6)


def test_a_clohessy_wiltshire_drift_needs_no_thrust():
    relative, n, state = row(), 1.1e-3, np.array([30, -100, 20, 0.01, 0.02, -0.03])
    relative["orbit_rate_rad_s"] = n
    before, after = cw_transition(n, [-1, 1]) @ state
    motion = (tuple(v.tolist()) for v in (state[:3], state[3:], (after - before)[3:] / 2))
    r_m, _, a_m_s2 = orbital_frame(relative).inertial(*motion)
    assert a_m_s2 == approx(free_fall_m_s2(relative, r_m), abs=1e-10)


def test_a_symmetric_top_cones_about_its_momentum():
    relative, own_rad_s = row(), np.array([0.01, 0, 0.1])
    relative["target_rate_rad_s"] = omega = TURNED.apply(own_rad_s)
    top = Tumbler(Structure(dry_mass_kg=1, inertia_kg_m2=np.diag([2.0, 2, 3]).tolist()))
    momentum = TURNED.apply(own_rad_s * [2, 2, 3])
    assert top.spin_axis(relative) == approx(momentum / np.linalg.norm(momentum))
    assert top.frame(relative).alpha_rad_s2 == approx(np.cross(momentum / 2, omega))
