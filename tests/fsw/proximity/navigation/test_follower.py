import numpy as np
import pytest
from scipy.integrate import solve_ivp

from benchmarks import relative_orbit as truth
from flatsat_core.astro.relative import from_ric
from fsw.proximity.navigation.filter import Priors
from fsw.proximity.navigation.follower import Follower, Orbit
from fsw.proximity.navigation.forces import Pushes
from fsw.proximity.navigation.sightings import Sighting

pytestmark = pytest.mark.slow
LOW = np.array([6.8e6, 0, 0, 0, 4600.0, 6130.0])
HIGH = np.array([4.2164e7, 0, 0, 0, 3074.0, 50.0])
NO_BIAS, EYE = np.zeros((6, 3)), np.eye(3)


@pytest.fixture(scope="module")
def sky():
    return truth.surroundings()


def beside(sky, target, ric, sigma_m=1.0):
    spread = np.diag(np.repeat([sigma_m, sigma_m / 1000], 3) ** 2)
    priors = Priors(Pushes(0, 0), Pushes(0, 0), 0.01, 0.0, np.zeros(0))
    follower = Follower(sky, priors, 0.0, Orbit(target, spread))
    own = np.concatenate(from_ric(target[:3], target[3:], ric))
    follower.take_own(Orbit(own, spread), NO_BIAS)
    return follower, own


def see(follower, place_m, kind="pose"):
    noise = {"fresh": 1e-4 * EYE, "lasting": 1e-6 * EYE}
    t_s = follower.filter.t_s
    seen = Sighting(kind=kind, t_s=t_s, seen=np.array(place_m), arm_m=np.zeros(3), **noise)
    return follower.take_sighting(seen, np.zeros(3), 0.0)


@pytest.mark.parametrize(("target", "span_s"), [(LOW, 20_000.0), (HIGH, 20_000.0)])
def test_a_gap_at_a_thousand_kilometres_is_flown_as_scipy_flies_it(sky, target, span_s):
    follower, own = beside(sky, target, [-7e4, -1e6, 2e4, 1, -2, 3])
    follower.filter.predict(span_s)
    both = np.concatenate([target, own])
    end = solve_ivp(truth._rates, (0, span_s), both, "DOP853", args=(np.zeros(2),), rtol=1e-12)
    assert follower.filter.mean[6:9] == pytest.approx(end.y[6:9, -1] - end.y[:3, -1], abs=0.5)


def test_a_leap_over_days_gives_what_the_steps_would(sky):
    leaping, stepping = (beside(sky, LOW, [0, -1e5, 0, 0, 0, 0])[0] for _ in range(2))
    leaping.predict(2e5)
    stepping.filter.predict(2e5)
    assert not leaping.placed
    assert leaping.filter.mean[:3] == pytest.approx(stepping.filter.mean[:3], abs=100)
    sizes_m = [np.sqrt(each.filter.covariance[:3, :3].trace()) for each in (leaping, stepping)]
    assert sizes_m[0] == pytest.approx(sizes_m[1], rel=0.3)


def test_errors_agree_with_the_covariance_on_every_source(sky):
    nees = np.mean([truth.fly(sky, seed, steps=20)[:, 0] for seed in range(4)], axis=0)
    assert ((nees > 0.3) & (nees < 1.8)).all()


def test_one_wild_sighting_is_refused_and_three_are_believed(sky):
    follower, _ = beside(sky, LOW, [20, 0, 0, 0, 0, 0])
    assert see(follower, [-20.0, 0, 0]) == (True, False)
    assert see(follower, [-25.0, 0, 0]) == (False, False)
    assert follower.filter.mean[6] == pytest.approx(20, abs=0.01)
    assert [see(follower, [-25.0, 0, 0]) for _ in range(2)] == [(False, False), (True, True)]
    assert follower.filter.mean[6] == pytest.approx(25, abs=0.01)


def test_the_middle_of_a_partial_scan_never_overrules_a_recent_pose(sky):
    follower, _ = beside(sky, LOW, [5, 0, 0, 0, 0, 0])
    see(follower, [-5.0, 0, 0])
    assert not any(see(follower, [-2.0, 0, 0], "position")[0] for _ in range(6))


def test_close_in_neither_the_ground_nor_gnss_moves_the_estimate(sky):
    follower, own = beside(sky, LOW, [20, 0, 0, 0, 0, 0], sigma_m=10.0)
    see(follower, [-20.0, 0, 0])
    before, sure = follower.filter.mean[6:12].copy(), 1e-4 * np.eye(6)
    assert not follower.take_ground(0.0, Orbit(LOW + np.eye(6)[0] * 3, sure), seen=False)
    for off_m in 3, 500, 500, 500, 9000:
        follower.take_own(Orbit(own + np.eye(6)[0] * off_m, sure), NO_BIAS)
    assert (follower.filter.mean[6:12] == before).all()
