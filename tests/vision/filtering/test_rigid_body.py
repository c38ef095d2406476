from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.filter_rig import BODY, SIGMA, Tumbler, errors, estimate_of, fly, nees
from vision.filtering import rigid_body
from vision.filtering.chaser import ChaserState
from vision.filtering.measurements import BearingSeen, CentroidSeen, PoseSeen
from vision.filtering.rigid_body import RigidBodyFilter
from vision.pose import Pose


def fed(tumbler, times_s, filter_=None):
    filter_ = filter_ or RigidBodyFilter(BODY)
    for t_s in times_s:
        filter_.add(t_s, tumbler.seen(t_s))
    return filter_


def test_it_learns_the_inertia_and_the_centre_of_a_nutating_body():
    tumbler = Tumbler(1, 150, rate_deg_s=6)
    estimate = estimate_of(fed(tumbler, np.arange(0, 150, 3.0)), 150)
    assert estimate.inertia == pytest.approx(3 * tumbler.inertia / tumbler.moments.sum(), abs=0.03)
    assert estimate.inertia_ratios_sigma.max() < 0.02
    assert estimate.centre_of_mass_m == pytest.approx(tumbler.centre_m, abs=0.03)
    assert np.degrees(np.linalg.norm(errors(estimate, tumbler.truth(150))[9:])) < 0.05


def test_a_pure_spin_leaves_the_inertia_and_the_centre_along_the_axis_wide():
    tumbler = Tumbler(2, 60, rate_deg_s=6, principal=True)
    estimate = estimate_of(fed(tumbler, np.arange(0, 60, 2.0)), 60)
    assert estimate.inertia_ratios_sigma.max() > 0.1
    axis = np.linalg.eigh(tumbler.inertia)[1][:, 2]
    assert axis @ estimate.centre_of_mass_covariance @ axis > (0.8 * BODY.centre_sigma_m) ** 2
    assert np.sqrt(estimate.pose_covariance[3:, 3:].trace()) < 0.04


def test_the_order_of_arrival_does_not_matter():
    tumbler = Tumbler(3, 5)
    seen = [(t_s, tumbler.seen(t_s)) for t_s in np.arange(10) / 2]
    in_order, shuffled = RigidBodyFilter(BODY), RigidBodyFilter(BODY)
    for place, other in enumerate([0, 2, 1, 5, 3, 4, 9, 8, 6, 7]):
        assert in_order.add(*seen[place]) and shuffled.add(*seen[other])
    assert shuffled.belief.mean == pytest.approx(in_order.belief.mean, abs=1e-12)
    assert shuffled.belief.covariance == pytest.approx(in_order.belief.covariance, abs=1e-12)


def test_what_is_older_than_the_history_is_counted_and_dropped(monkeypatch):
    monkeypatch.setattr(rigid_body, "RECENT", 5)
    tumbler = Tumbler(3, 10)
    filter_ = fed(tumbler, range(10))
    assert not filter_.add(2.5, tumbler.seen(2.5))
    assert filter_.add(7.5, tumbler.seen(7.5))
    assert filter_.too_late == 1


def test_a_wild_pose_is_refused_and_changes_nothing():
    tumbler = Tumbler(4, 11)
    filter_ = fed(tumbler, range(10))
    before, seen = estimate_of(filter_, 10), tumbler.seen(10)
    assert not filter_.add(10, replace(seen, pose=seen.pose.moved(np.array([0.1, 0, 0, 0, 0, 0]))))
    assert estimate_of(filter_, 10).pose.step_to(before.pose) == pytest.approx(0, abs=1e-12)
    assert (filter_.refused, filter_.pushes) == (1, 0)


@pytest.mark.parametrize(("push_deg_s", "push_m_s"), [(0.15, 0.003), (3.0, 0.1)])
def test_it_recovers_from_a_push(push_deg_s, push_m_s):
    tumbler = Tumbler(5, 30, rate_deg_s=3)
    filter_ = fed(tumbler, np.arange(0, 30, 0.5))
    state, before = tumbler.motion(30), tumbler.truth(30)
    state[9] += np.radians(push_deg_s)
    after = fly(tumbler.inertia, state, 20)
    tumbler.motion = lambda t_s: after(t_s - 30)
    tumbler.velocity_m_s = before.velocity_m_s + np.array([push_m_s, 0, 0])
    tumbler.position_m = before.position_m - 30 * tumbler.velocity_m_s
    estimate = estimate_of(fed(tumbler, np.arange(30, 50, 0.5), filter_), 50)
    assert filter_.pushes >= 1
    assert nees(estimate, tumbler.truth(50)).max() < 5
    assert np.degrees(np.linalg.norm(errors(estimate, tumbler.truth(50))[9:])) < 0.1


@pytest.mark.slow
@pytest.mark.parametrize("wrong_s", [(20, 22.5), (0, 22.5)], ids=["glitch", "wrong at first"])
def test_a_trackers_slip_does_not_cost_the_rate(wrong_s):
    tumbler, filter_ = Tumbler(5, 35, rate_deg_s=3), RigidBodyFilter(BODY)
    for t_s in np.arange(0, 35, 0.5):
        seen = tumbler.seen(t_s)
        if wrong_s[0] <= t_s < wrong_s[1]:
            seen = replace(seen, pose=seen.pose.moved(np.array([0, 0, 0, 0.5, 0, 0])))
        filter_.add(t_s, seen)
    estimate = estimate_of(filter_, 35)
    calm = estimate_of(fed(tumbler, np.arange(0, 35, 0.5)), 35)
    assert filter_.pushes >= 1
    assert nees(estimate, tumbler.truth(35)).max() < 5
    assert estimate.covariance[9:, 9:].trace() < 3 * calm.covariance[9:, 9:].trace()


def test_an_unseen_roll_does_not_widen_a_round_bodys_first_position():
    body = replace(BODY, centre_m=np.array([0.5, 0, 0])).round_about(np.array([1.0, 0, 0]))
    filter_ = RigidBodyFilter(body)
    filter_.add(0, PoseSeen(Pose(np.eye(3), np.array([0, 0, 20.0])), np.diag(SIGMA**2)))
    assert np.sqrt(estimate_of(filter_, 0).pose_covariance[5, 5]) < 2 * SIGMA[5]


def test_the_chasers_turning_thrust_and_lever_arm_are_taken_out():
    tumbler, filter_ = Tumbler(6, 30), RigidBodyFilter(BODY)
    rate, lever_m, thrust = (
        np.array([0.01, -0.02, 0.1]),
        np.array([1, 0, 1.5]),
        np.array([2e-3] * 3),
    )
    for t_s in np.arange(0, 30.1, 1.0):
        attitude = Rotation.from_rotvec(rate * t_s).as_matrix()
        chaser = ChaserState(
            inertial_from_camera=attitude,
            rate_rad_s=rate,
            lever_arm_m=lever_m,
            delta_v_m_s=7 + thrust * t_s,
        )
        into_camera = Pose(attitude, thrust * t_s**2 / 2 + attitude @ lever_m).inverse()
        exact = into_camera @ tumbler.truth(t_s).pose
        assert filter_.add(t_s, PoseSeen(exact, np.diag(SIGMA**2)), chaser)
    estimate, truth = estimate_of(filter_, 30, chaser), tumbler.truth(30)
    assert attitude @ estimate.rate_rad_s == pytest.approx(truth.rate_rad_s, abs=3e-4)
    velocity_m_s = truth.velocity_m_s - thrust * 30
    assert attitude @ estimate.velocity_m_s == pytest.approx(velocity_m_s, abs=2e-3)
    assert estimate.pose.t_m == pytest.approx(exact.t_m, abs=0.01)


def test_a_turn_that_no_frame_shows_stays_wide():
    filter_, pose = RigidBodyFilter(BODY), Pose(np.eye(3), np.array([0, 0, 20.0]))
    for t_s in range(15):
        filter_.add(t_s / 4, PoseSeen(pose, np.diag(SIGMA**2), (np.array([1.0, 0, 0]),)))
    sigma = np.sqrt(estimate_of(filter_, 3.5).covariance.diagonal())
    assert sigma[0] >= 1 and sigma[9] > np.radians(5)
    assert sigma[1:3].max() < 0.01


def test_a_cylinders_axis_is_followed_round_its_cone_and_its_roll_is_not_claimed():
    tumbler, axis = Tumbler(7, 1), np.array([0, 0, 1.0])
    tumbler.motion = fly(np.diag([3, 3, 1.0]), [*np.eye(3).ravel(), 0.04, 0.02, 0.09], 80)
    tumbler.centre_m = 0.4 * axis
    filter_ = RigidBodyFilter(replace(BODY, axis=axis, spread_covariance=np.zeros((5, 5))))
    for t_s in range(50):
        seen, roll = tumbler.seen(t_s), Pose.from_rotation_vector(axis * t_s**2, np.zeros(3))
        assert filter_.add(t_s, replace(seen, pose=seen.pose @ roll))
    estimate, truth = estimate_of(filter_, 80), tumbler.truth(80)
    (unseen,) = estimate.unobservable
    assert unseen == pytest.approx(truth.pose.rotation @ axis, abs=0.02)
    assert unseen @ estimate.pose_covariance[:3, :3] @ unseen > 1
    assert unseen @ estimate.covariance[9:, 9:] @ unseen > np.radians(5) ** 2
    assert np.cross(unseen, estimate.rate_rad_s - truth.rate_rad_s) == pytest.approx(0, abs=2e-3)
    assert estimate.inertia_ratios is None


def test_a_jump_in_a_cylinders_fixes_does_not_set_it_coning_fast():
    tumbler, axis = Tumbler(9, 1), np.array([0, 0, 1.0])
    tumbler.motion = fly(np.diag([3, 3, 1.0]), [*np.eye(3).ravel(), 0.02, 0.01, 0.01], 20)
    tumbler.centre_m = np.zeros(3)
    filter_, jump = RigidBodyFilter(BODY.round_about(axis)), np.array([0.05, 0, 0, 0, 0, 1.2])
    for t_s in np.arange(0, 12, 0.25):
        seen = tumbler.seen(t_s)
        filter_.add(t_s, replace(seen, pose=seen.pose.moved(jump * (t_s < 4))))
    assert filter_.pushes
    estimate, truth = estimate_of(filter_, 12), tumbler.truth(12)
    assert np.degrees(np.linalg.norm(estimate.rate_rad_s)) < 6
    error_rad_s = np.cross(estimate.unobservable[0], estimate.rate_rad_s - truth.rate_rad_s)
    assert np.degrees(np.linalg.norm(error_rad_s)) < 0.3


def test_centroids_give_a_position_that_bearings_then_hold_across_the_line_of_sight():
    filter_, start_m, drift = RigidBodyFilter(BODY), np.array([1, 2, 100.0]), np.array([0.05, 0, 0])
    assert not filter_.add(0, BearingSeen(np.array([0, 0, 1.0]), 1e-3))
    for t_s in range(10):
        filter_.add(t_s, CentroidSeen(start_m + drift * t_s, 0.5))
    for t_s in range(10, 200, 10):
        place_m = start_m + drift * t_s
        assert filter_.add(t_s, BearingSeen(place_m / np.linalg.norm(place_m), 5e-3))
    estimate = estimate_of(filter_, 200)
    assert estimate.pose is None and estimate.rate_rad_s is None
    assert estimate.position_m == pytest.approx(start_m + drift * 200, abs=0.3)
    sigma_m = np.sqrt(estimate.covariance.diagonal()[3:6])
    assert sigma_m[1] < 1 < 5 < sigma_m[2]


def test_a_thinned_history_still_accounts_for_every_burn(monkeypatch):
    monkeypatch.setattr(rigid_body, "RECENT", 4)
    monkeypatch.setattr(rigid_body, "_THINNED", 10)
    tumbler, filter_, moved_m, delta_v = Tumbler(8, 40, 3), RigidBodyFilter(BODY), 0.0, 0.0
    for t_s in range(40):
        burn = np.array([0.02, 0, 0]) * {10: 1, 12: -1, 17: -1, 19: 1, 22: 1, 23: -1}.get(t_s, 0)
        moved_m, delta_v = moved_m + delta_v + burn / 2, delta_v + burn
        pose = tumbler.truth(t_s).pose.moved(np.array([0, 0, 0, *-moved_m]))
        filter_.add(t_s, PoseSeen(pose, np.diag(SIGMA**2)), ChaserState(delta_v_m_s=delta_v))
    assert len(filter_._history) == 14
    assert all(entry.taken for entry in filter_._history) and not filter_.pushes
    assert max(abs(np.ravel(entry.shift_m)[0]) for entry in filter_._history) > 0.005
    assert estimate_of(filter_, 39).pose.t_m == pytest.approx(pose.t_m, abs=0.005)


@pytest.mark.slow
def test_the_covariance_matches_the_errors_while_tracking_and_through_an_eclipse():
    tracking, coasting = [], []
    for seed in range(100, 120):
        tumbler = Tumbler(seed, 4380 if seed % 4 == 0 else 120)
        filter_ = fed(tumbler, np.arange(0, 60.1, 1.0))
        tracking.append(nees(estimate_of(filter_, 60), tumbler.truth(60)))
        end_s = tumbler.motion.t_max
        coasting.append(nees(estimate_of(filter_, end_s), tumbler.truth(end_s)))
    # 99.9% of a χ² with 60 degrees of freedom lies between 0.51 and 1.71 of its mean.
    assert np.mean(tracking, axis=0) == pytest.approx(1.11, abs=0.6)
    assert np.mean(coasting, axis=0).max() < 1.71
