import math

import numpy as np
import pytest

from flatsat_core.astro.bodies import AU_M, EARTH, SUN_RADIUS_M
from flatsat_core.astro.elements import period_s
from flatsat_core.astro.shadow import sunlit_fraction

SUN_M = (AU_M, 0.0, 0.0)


def test_the_longest_horus_eclipse_lasts_as_published():
    axis_m = 6_640_750.0
    dark = [
        1.0
        - sunlit_fraction((axis_m * math.cos(a), 0.0, axis_m * math.sin(a)), SUN_M, EARTH.radius_m)
        for a in np.linspace(0.0, math.tau, 10_000, endpoint=False)
    ]
    assert np.mean(dark) * period_s(axis_m, EARTH.mu_m3_s2) / 60 == pytest.approx(36.82, abs=0.01)


@pytest.mark.parametrize(
    "r_m",
    [
        *((-4.2e7, EARTH.radius_m + offset_m, 0.0) for offset_m in (-3e5, -1e5, 0.0, 1.5e5, 3e5)),
        (-2e6, EARTH.radius_m + 4e3, 0.0),
        (-3e9, 1e6, 0.0),
        (-3e9, 1.2e7, 0.0),
    ],
)
def test_penumbra_and_annulus_match_traced_rays(r_m):
    y, z = np.mgrid[-1:1:300j, -1:1:300j].reshape(2, -1)
    disc = np.column_stack([0 * y, y, z])[np.hypot(y, z) <= 1]
    rays = SUN_M + SUN_RADIUS_M * disc - r_m
    miss_m = np.linalg.norm(np.cross(rays, r_m), axis=1) / np.linalg.norm(rays, axis=1)
    traced = np.mean(miss_m > EARTH.radius_m)
    assert sunlit_fraction(r_m, SUN_M, EARTH.radius_m) == pytest.approx(traced, abs=0.003)


def test_the_ground_has_day_and_night():
    assert sunlit_fraction((6.36e6, 0.0, 0.0), SUN_M, EARTH.radius_m) == 1.0
    assert sunlit_fraction((-6.36e6, 0.0, 0.0), SUN_M, EARTH.radius_m) == 0.0
