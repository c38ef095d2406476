"""Transfers and holds, against closed forms, flown on dynamics that guidance does not share."""

import numpy as np
import pytest

from fsw.manoeuvres.step import Failed
from tests.far_rig import GEO_M, FarRig

pytestmark = pytest.mark.slow


def ranges_m(rig, from_s=0.0):
    return np.linalg.norm(rig.path(from_s)[:, :3], axis=1)


def test_a_hop_of_half_an_orbit_is_two_radial_burns():
    rig = FarRig((0, 1000, 0), inclination_deg=0, thrust_m_s2=1.0)
    rig.fly(kind="transfer", to_m=(0, 600, 0), duration_s=rig.period_s / 2, corrections=0)
    assert rig.spent_m_s == pytest.approx(2 * 400 * rig.rate_rad_s / 4, rel=0.02)
    assert rig.state == pytest.approx([0, 600, 0, 0, 0, 0], abs=0.05)


def test_a_hop_of_a_whole_orbit_is_two_burns_along_the_track():
    rig = FarRig((0, 1000, 0), inclination_deg=0, thrust_m_s2=1.0)
    rig.fly(kind="transfer", to_m=(0, 600, 0), duration_s=rig.period_s)
    assert rig.spent_m_s == pytest.approx(2 * 400 / (3 * rig.period_s), rel=0.03)
    assert rig.burns[0][1][1] == pytest.approx(400 / (3 * rig.period_s), rel=0.03)


@pytest.mark.parametrize("orbits", [0.5, 1.0, 1.4067, 2.0])
def test_singular_times_arrive_at_an_ordinary_cost(orbits):
    rig = FarRig((50, 2000, 100))
    rig.fly(kind="transfer", to_m=(0, 500, 0), duration_s=orbits * rig.period_s, corrections=0)
    assert rig.state[:3] == pytest.approx([0, 500, 0], abs=0.5)
    assert rig.spent_m_s < 1.0


def test_one_burn_allows_for_j2_drag_and_the_curve_of_the_orbit():
    """Each alone would miss by tens of metres or more."""
    rig = FarRig((0, 10e3, 0), drag_m_s2=1e-6, thrust_m_s2=10.0)
    rig.fly(kind="transfer", to_m=(0, 500, 50), duration_s=7200, corrections=0, stop=False)
    assert len(rig.burns) == 1
    assert rig.state[:3] == pytest.approx([0, 500, 50], abs=1.5)


def test_corrections_take_out_errors_of_thrust_and_drag():
    misses_m = []
    for corrections in 0, 3:
        rig = FarRig((0, 2000, 0), drag_m_s2=1e-6, believed_drag=0.7, thrust_scale=1.03)
        rig.fly(kind="transfer", to_m=(0, 300, 0), duration_s=7000, corrections=corrections)
        misses_m.append(np.linalg.norm(rig.state[:3] - (0, 300, 0)))
    assert misses_m[0] > 20 and misses_m[1] < 3


def test_in_geo_it_comes_along_the_line_of_sight_under_its_cap():
    rig = FarRig((60, 80, 0), GEO_M, 0.1, thrust_m_s2=0.01, thrust_scale=1.02)
    rig.fly(kind="transfer", range_m=20, speed_m_s=0.2)
    assert rig.state[:3] == pytest.approx([12, 16, 0], abs=0.15)
    assert 0.17 < np.linalg.norm(rig.path()[:, 3:], axis=1).max() <= 0.2


def test_it_takes_longer_than_asked_if_its_burns_would_not_fit():
    rig = FarRig((0, 100, 0), GEO_M, thrust_m_s2=1e-3)
    rig.fly(kind="transfer", range_m=20, duration_s=60)
    assert rig.monotonic_s > 2 * np.sqrt(80 / 1e-3)
    assert rig.state[:3] == pytest.approx([0, 20, 0], abs=0.5)


def test_the_drift_after_each_burn_misses_a_zone_that_lies_straight_ahead():
    rig = FarRig((0, 100, 0), GEO_M, thrust_m_s2=1.0, zone_m=10, horizon_s=3000)
    rig.fly(kind="transfer", range_m=30, speed_m_s=0.1, duration_s=1200)
    assert rig.state[:3] == pytest.approx([0, 30, 0], abs=0.1)
    for at_s, _ in rig.burns:
        missed = FarRig(tuple(rig.path(at_s + 0.5)[0]), GEO_M)
        for _ in range(60):
            missed.drift(40)
        assert ranges_m(missed).min() > 10


def test_a_refused_burn_gives_way_to_another_and_is_never_fired():
    refused = []

    def objection(delta_v_m_s, in_s, horizon_s):
        if len(refused) < 3:
            refused.append(np.linalg.norm(delta_v_m_s))
            return "too near"
        return ""

    rig = FarRig((0, 1000, 0), objection=objection)
    rig.fly(kind="transfer", to_m=(0, 600, 0), duration_s=2000)
    assert min(abs(np.linalg.norm(rig.burns[0][1]) - np.array(refused))) > 1e-6
    assert rig.state[:3] == pytest.approx([0, 600, 0], abs=0.5)


@pytest.mark.parametrize(
    "keys",
    [
        {"kind": "transfer", "range_m": 600, "duration_s": 2000},
        {"kind": "hold", "box_m": 10, "duration_s": 9000},
        {"kind": "match_orbit"},
    ],
)
def test_a_step_fails_unfired_if_every_burn_is_refused(keys):
    rig = FarRig((0, 1000, 0, 0, 0.03, 0), objection=lambda *_: "too near")
    with pytest.raises(Failed, match="too near"):
        rig.fly(**keys)
    assert not rig.burns


def test_a_hold_costs_little_more_than_the_drag_and_is_mostly_quiet():
    rig = FarRig((0, 125, 0), drag_m_s2=8e-7, believed_drag=0.95, thrust_scale=1.01)
    rig.fly(kind="hold", box_m=20, duration_s=32400)
    assert abs(rig.path()[:, :3] - (0, 125, 0)).max() < 20
    assert rig.spent_m_s < 2 * 8e-7 * 32400
    assert rig.cycles < 100


def test_a_hold_above_the_target_pays_the_tidal_pull():
    rig = FarRig((100, 300, 0)).fly(kind="hold", box_m=5, duration_s=3000)
    assert abs(rig.path()[:, :3] - (100, 300, 0)).max() < 5
    assert rig.spent_m_s == pytest.approx(3 * rig.rate_rad_s**2 * 100 * 3000, rel=0.15)


def test_a_hold_comes_back_to_its_box_and_leaves_at_the_suns_angle():
    rig = FarRig((30, 560, 0), inclination_deg=0)
    rig.fly(kind="hold", at_m=(0, 500, 0), box_m=10, duration_s=3000, leave_at_sun_deg=-90)
    assert abs(rig.state[:3] - (0, 500, 0)).max() < 10
    assert np.degrees(np.arctan2(rig.y[1], rig.y[0])) == pytest.approx(-90, abs=1)
