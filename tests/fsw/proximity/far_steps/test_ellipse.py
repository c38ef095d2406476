"""The walking safety ellipse and its images, on dynamics that guidance does not share."""

import numpy as np
import pytest

from tests.far_rig import GEO_M, RADIUS_M, FarRig

pytestmark = pytest.mark.slow
SHAPE = {"kind": "ellipse", "radial_m": 250, "cross_track_m": 215, "span_m": 600}


@pytest.fixture(scope="module")
def flown():
    keys = {"drag_m_s2": 9e-7, "believed_drag": 0.9, "thrust_scale": 1.02}
    rig = FarRig((221, -66, 138, -0.17, -0.4, 0.04), inclination_deg=6.2, **keys)
    rig.sky["sun_inertial"] = 0.6, -0.8, 0
    return rig.fly(**SHAPE, duration_s=28800, imaging={"range_m": 250, "period_s": 30})


def test_it_circles_the_track_while_its_centre_walks_within_the_span(flown):
    x, y, z, vx, _, _ = flown.path(4200).T
    centre_m = y - 2 * vx / flown.rate_rad_s
    assert np.hypot(x, z).min() > 200
    assert abs(z).max() == pytest.approx(215, abs=5)
    assert abs(vx).max() / flown.rate_rad_s == pytest.approx(250, abs=5)
    assert abs(centre_m).max() < 300 and np.ptp(centre_m) > 300
    assert flown.spent_m_s < 0.3


def test_every_image_obeys_the_rule_and_no_window_goes_unused(flown):
    def allowed(y, margin):
        sun, r_m, range_m = np.array([0.6, -0.8, 0]), y[:3], np.linalg.norm(y[6:9])
        lit = r_m @ sun > 0 or np.linalg.norm(np.cross(r_m, sun)) > RADIUS_M
        return lit and range_m < 250 - margin and y[6:9] @ sun / range_m > 0.5 + margin / 100

    assert len(flown.commands) > 10
    assert all(allowed(y, 0) for _, y, _, _ in flown.commands)
    assert len({arguments["path"] for *_, arguments in flown.commands}) == len(flown.commands)
    taken_s = np.array([t_s for t_s, *_ in flown.commands])
    assert all(abs(taken_s - t_s).min() < 31 for t_s, y in flown.log if allowed(y, 4))


def test_from_rest_on_the_track_in_geo_it_enters_for_about_the_cost_of_the_two_swings():
    rig = FarRig((0, 500, 0), GEO_M, 0.1)
    rig.fly(**SHAPE, duration_s=2 * rig.period_s)
    x, _, z = rig.path(0.75 * rig.period_s).T[:3]
    assert np.hypot(x, z).min() > 205
    assert rig.spent_m_s < rig.rate_rad_s * (250 + 215)


def test_it_is_trimmed_when_drag_would_carry_it_out_of_a_short_span():
    rig = FarRig((250, 0, 0, 0, -0.566, 0.24), drag_m_s2=2e-6)
    rig.fly(**SHAPE | {"span_m": 200}, duration_s=40000)
    _, y, _, vx, _, _ = rig.path(4200).T
    assert abs(y - 2 * vx / rig.rate_rad_s).max() < 130
    assert rig.burns[-1][0] > 15000
