from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from fsw.manoeuvres.step import Failed
from tests.close_rig import Rig

pytestmark = pytest.mark.slow
norm = np.linalg.norm


def test_a_fly_around_from_the_far_side_keeps_its_radius_and_its_speed():
    rig = Rig([0, 0, 14], spin_deg_s=[0, 0, 6])
    assert rig.fly(kind="fly_around", radius_m=10, speed_m_s=0.1, within_m=0.05)
    track = np.array(rig.track)
    assert rig.r_m == approx([0, 0, -10], abs=0.05)
    assert norm(track[:, :3], axis=1).min() > 9.95
    assert norm(track[:, 3:], axis=1).max() < 0.101
    # Half a turn of an Archimedean spiral is about π times its mean radius.
    assert rig.clock.monotonic_s == approx(np.hypot(12 * np.pi, 4) / 0.1, rel=0.1)


def test_a_fly_around_to_the_spin_axis_takes_the_nearer_end_of_a_flat_spin():
    rig = Rig([-5, 10, 0], spin_deg_s=[1, 0, 0])
    assert rig.fly(kind="fly_around", to="spin_axis", speed_m_s=0.2, within_m=0.1)
    assert rig.r_m == approx([-np.hypot(5, 10), 0, 0], abs=0.1)


def test_a_fly_around_stays_at_its_point_for_its_duration():
    rig = Rig([0, -20, 0])
    assert not rig.fly(50, kind="fly_around", to_m=[0, -20, 0], duration_s=50)
    assert rig.fly(1)


def test_a_spin_about_the_port_is_matched_and_captured_inside_the_envelope():
    rig = Rig([0.3, 0, -10], spin_deg_s=[0, 0, 6], up=[1, 1, 0])
    assert rig.fly(kind="approach", stops=[{"gap_m": 1, "duration_s": 30}])
    assert norm(rig.contact[1]) == approx(0.005, abs=5e-4)
    assert rig.omega_rad_s == approx(rig.spin_rad_s, abs=1e-5)
    up = rig.target.apply(rig.own.apply([1, 0, 0]), inverse=True)
    assert up == approx([0.5**0.5, 0.5**0.5, 0], abs=1e-3)
    assert 30 <= (abs(np.array(rig.track)[:, 2] + 8) < 0.012).sum() < 45


def test_a_flat_spin_is_awaited_and_followed_at_the_cost_of_its_centripetal_force():
    rig = Rig([0, -10, 0], spin_deg_s=[1, 0, 0])
    assert rig.fly(kind="match")
    # The port takes 270 s to come round. To chase it from the start would cost 0.8 m/s.
    assert 270 < rig.clock.monotonic_s < 340
    assert rig.spent_m_s < 0.45
    assert all(rig.fly(1) for _ in range(40))
    rig.spent_m_s = 0
    assert all(rig.fly(1) for _ in range(100))
    assert rig.spent_m_s == approx(100 * 10 * np.radians(1) ** 2, rel=0.01)
    assert rig.fly(kind="approach")
    assert norm(rig.contact[0][:2]) < 2e-3
    assert norm(rig.contact[1]) < 0.006


@pytest.mark.parametrize("kind", ["fly_around", "match", "approach"])
def test_a_tumble_beyond_the_thrusters_is_refused_before_it_is_joined(kind):
    rig = Rig([0, 0, -12], spin_deg_s=[6, 0, 0])
    with pytest.raises(Failed, match=r"6.0 deg/s needs 0.13 m/s2; the thrusters give 0.02"):
        rig.fly(10, kind=kind)
    assert rig.r_m == approx([0, 0, -12], abs=0.01)


def test_a_place_where_the_target_would_strike_the_probe_is_refused():
    with pytest.raises(Failed, match="could swing into the probe"):
        Rig([0, 20, 0], spin_deg_s=[1, 0, 0]).fly(1, kind="fly_around", radius_m=7.5)


def test_passing_the_port_unlatched_fails():
    rig = Rig([0, 0, -7.3])
    rig.latches = False
    with pytest.raises(Failed, match=r"0.0[56] m past the port"):
        rig.fly(kind="approach")


def test_an_approach_is_done_if_its_target_is_latched_and_fails_if_another_is():
    rig = Rig([0, 0, -30])
    rig.stack["latched"], rig.manifest = True, SimpleNamespace(targets=["body"])
    assert rig.fly(1, kind="approach")
    rig.manifest.targets = ["another"]
    with pytest.raises(Failed, match="another target is latched"):
        rig.fly(1, kind="approach")


def test_it_creeps_only_with_the_probe_ready_and_a_pose_that_is_sure():
    rig = Rig([0, 0, -7.5])
    rig.stack["probe_ready"] = False
    assert not rig.fly(80, kind="approach")
    assert rig.probe()[0] == approx([0, 0, -0.2], abs=5e-3)
    rig.stack["probe_ready"] = rig.relative["ambiguous"] = True
    assert not rig.fly(50)
    rig.relative["ambiguous"], rig.source = False, "position"
    assert not rig.fly(50)
    assert rig.probe()[0] == approx([0, 0, -0.2], abs=5e-3)
    rig.source = "pose"
    assert rig.fly(60)


def test_an_approach_can_end_short_and_a_lost_pose_then_fails_it():
    rig = Rig([0, 0, -9])
    assert rig.fly(kind="approach", to_m=1)
    assert rig.probe()[0] == approx([0, 0, -1], abs=0.05)
    rig.relative["has_attitude"] = False
    with pytest.raises(Failed, match="pose is lost"):
        rig.fly(1)


def test_a_retreat_from_a_flat_spin_keeps_to_the_corridor_until_it_is_clear():
    rig = Rig([0, 0, -7.2], spin_deg_s=[1, 0, 0])
    rig.v_m_s, rig.omega_rad_s = np.cross(rig.spin_rad_s, rig.r_m), rig.spin_rad_s
    rig.begin(kind="retreat", range_m=15, speed_m_s=0.1)
    while norm(rig.r_m) < 8:
        rig.fly(1)
        assert norm(rig.probe()[0][:2]) < 0.01
    assert rig.fly()
    assert 15 < norm(rig.r_m) < 16
    assert norm(rig.v_m_s) < 0.011


def test_a_retreat_keeps_the_speed_of_an_avoidance_burn_until_its_range():
    rig = Rig([0, 0, -10], spin_deg_s=[0, 0, 6])
    rig.v_m_s, rig.omega_rad_s = np.array([0, 0, -0.2]), rig.spin_rad_s
    rig.fly(50, kind="retreat", range_m=20)
    assert rig.r_m == approx([0, 0, -20], abs=0.01)
    assert rig.fly()
    assert np.degrees(norm(rig.omega_rad_s)) < 0.3


def test_a_blind_retreat_allows_for_its_doubt_and_is_not_done():
    rig = Rig([0, 0, -10])
    rig.source, rig.sigma_m = "none", 2.0
    assert not rig.fly(120, kind="retreat", range_m=12, speed_m_s=0.2)
    assert norm(rig.r_m) == approx(12 + 3 * 2, abs=0.2)


def test_with_no_estimate_a_retreat_waits_for_the_latch_and_then_pushes_back_once():
    rig = Rig([0, 0, -7])
    rig.relative["valid"] = False
    assert not rig.fly(10, kind="retreat", range_m=20)
    assert rig.spent_m_s == 0
    rig.stack["latched"] = rig.latches = False
    assert not rig.fly(60)
    assert rig.v_m_s == approx([0, 0, -0.05])
