"""The steps that work far along the track, on dynamics that guidance does not share."""

import numpy as np
import pytest

from fsw.manoeuvres.step import Failed
from tests.far_rig import LOW_M, FarRig

pytestmark = pytest.mark.slow
DAY_S = 86400.0


def ahead(arc_m, **keys):
    """At rest on the target's own circle."""
    angle = arc_m / LOW_M
    return FarRig((LOW_M * (np.cos(angle) - 1), LOW_M * np.sin(angle), 0), **keys)


def test_sroc_drifts_and_stops_as_its_study_says():
    """The study's drag is that which its own drift implies; its Δv is then a free result."""
    rig = FarRig((0, 0, 0, -0.4924, -0.0868, 0), inclination_deg=6.2, drag_m_s2=9.3e-7)
    assert rig.drift(5 * DAY_S).state[:2] == pytest.approx([-10.5e3, 372.9e3], rel=0.01)
    rig.fly(kind="match_orbit")
    assert rig.spent_m_s == pytest.approx(0.489, rel=0.02)


def test_matching_is_a_hohmann_transfer_that_leaves_no_drift_and_no_swing():
    rig = FarRig((-2000, 50e3, 0), inclination_deg=0)
    rig.y[9:] = 0
    own_m, target_m = rig.y[:3] + rig.y[6:9], rig.y[:3]
    lower_m = np.linalg.norm(target_m) - np.linalg.norm(own_m)
    speed_m_s = np.linalg.norm(rig.y[3:6]) * np.sqrt(LOW_M / np.linalg.norm(own_m))
    rig.y[9:] = speed_m_s * np.cross((0, 0, 1), own_m) / np.linalg.norm(own_m) - rig.y[3:6]
    rig.fly(kind="match_orbit", tolerance_m=2)
    assert rig.spent_m_s == pytest.approx(rig.rate_rad_s * lower_m / 2, rel=0.02)
    from_s = rig.monotonic_s
    assert np.ptp(rig.drift(3 * rig.period_s).path(from_s)[:, 1]) < 500


def test_drag_alone_brakes_an_approach_that_is_given_no_duration():
    rig = ahead(60e3, inclination_deg=0, drag_m_s2=2e-6)
    rig.fly(kind="close_in", in_track_m=5000)
    natural_s = np.sqrt(2 * 55e3 / (3 * 2e-6))
    assert rig.monotonic_s == pytest.approx(natural_s, rel=0.02)
    assert rig.spent_m_s == pytest.approx(2e-6 * natural_s, rel=0.05)
    assert rig.state[1] == pytest.approx(5000, abs=200)


@pytest.mark.parametrize(("side", "drag_m_s2"), [(1, 1e-6), (-1, 0.0)])
def test_a_fast_approach_brakes_early_enough_to_drift_clear_afterwards(side, drag_m_s2):
    keys = {"believed_drag": 0.8, "thrust_scale": 1.02, "horizon_s": DAY_S / 2}
    rig = ahead(side * 200e3, drag_m_s2=drag_m_s2, **keys)
    rig.fly(kind="close_in", in_track_m=side * 7000, duration_s=1.5 * DAY_S)
    assert rig.state[1] == pytest.approx(side * 7000, abs=500)
    from_s = rig.monotonic_s
    assert (side * rig.drift(DAY_S / 2).path(from_s)[:, 1]).min() > 2000


@pytest.mark.parametrize(
    ("keys", "cause"),
    [({"in_track_m": -5000}, "far side"), ({"in_track_m": 5000}, "give duration_s")],
)
def test_an_approach_that_cannot_be_flown_says_why(keys, cause):
    with pytest.raises(Failed, match=cause):
        ahead(60e3).fly(kind="close_in", **keys)


@pytest.mark.parametrize(("keys", "range_m"), [("beyond_m", 9000), ("within_m", 3000)])
def test_a_drift_ends_at_its_range(keys, range_m):
    drift_m_s = 0.1 if range_m > 5000 else -0.1
    rig = FarRig((-drift_m_s / 1.7e-3, 5000, 0, 0, drift_m_s, 0))
    rig.fly(kind="drift_to_range", **{keys: range_m})
    assert np.linalg.norm(rig.state[:3]) == pytest.approx(range_m, abs=2)
    assert rig.cycles < 10 and not rig.burns


def test_a_drift_that_gets_nowhere_ends_at_its_longest():
    assert ahead(5000).fly(kind="drift_to_range", beyond_m=9e3, longest_s=9e3).monotonic_s == 9e3
