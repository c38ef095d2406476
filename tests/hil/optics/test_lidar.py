import numpy as np
import pytest

from flatsat_core.errors import InputError
from hil.optics.lidar import Lidar
from tests.optics_rig import at, cast, plate, soup

WALL = [(plate(1000), at(0, 0, 10))]


def perfect(**changes):
    return Lidar(**{"noise_m": 0, "dropouts": 0, "strays": 0, "grazing_deg": 90} | changes)


def range_errors(points):
    return np.linalg.norm(points, axis=1) * (1 - 10 / points[:, 2])


@pytest.mark.parametrize("pattern", ["raster", "rosette"])
def test_each_beam_returns_from_the_first_face_on_its_way(pattern):
    body = soup(4), at(0.2, 0, 3, (1, 2, 3))
    points = perfect(pattern=pattern).scan([body, *WALL], 0.05)
    assert len(points) == 6000
    depth = cast(*body, points / points[:, 2:])[0]
    assert np.isfinite(depth).mean() > 0.1
    np.testing.assert_allclose(points[:, 2], np.minimum(depth, 10), rtol=1e-9)


def test_a_raster_covers_its_field_evenly_and_never_twice_alike():
    lidar = perfect(field_deg=(40, 20))
    first, second = lidar.scan(WALL, 0.1), lidar.scan(WALL, 0.1)
    angles = np.degrees(np.arctan(first[:, :2] / 10))
    counts = np.histogram2d(*angles.T, 4, [(-20, 20), (-10, 10)])[0]
    np.testing.assert_allclose(counts, 12_000 / 16, rtol=0.05)
    assert np.abs(first - second).min(axis=0)[:2].min() > 1e-3


def test_noise_bias_strays_and_dropouts_are_as_stated():
    errors = range_errors(Lidar(bias_m=0.05, dropouts=0.1, strays=0.02).scan(WALL, 0.25))
    stray = np.abs(errors - 0.05) > 0.1
    assert len(errors) == pytest.approx(27_000, rel=0.01)
    assert stray.mean() == pytest.approx(0.02, rel=0.15)
    assert errors[~stray].mean() == pytest.approx(0.05, abs=0.001)
    assert errors[~stray].std() == pytest.approx(0.02, rel=0.03)


@pytest.mark.parametrize(("incidence_deg", "share"), [(70, 1), (85, 0.5), (89, 0.1)])
def test_returns_thin_out_at_grazing_incidence(incidence_deg, share):
    slope = [(plate(100), at(0, 0, 10, (np.radians(incidence_deg), 0, 0)))]
    points = perfect(field_deg=(0.1, 0.1), grazing_deg=80).scan(slope, 0.05)
    assert len(points) / 6000 == pytest.approx(share, abs=0.02)


def test_nothing_returns_from_outside_its_ranges_or_from_nothing():
    ranges = np.linalg.norm(perfect(min_range_m=10.5, max_range_m=11).scan(WALL, 0.05), axis=1)
    assert (ranges.min(), ranges.max()) == pytest.approx((10.5, 11), abs=0.01)
    assert Lidar().scan([], 0.01).shape == Lidar().scan(WALL, 0).shape == (0, 3)


def test_a_window_spends_the_beams_on_a_distant_target():
    target = [(plate(4), at(20, -10, 100))]
    wide = perfect().scan(target, 0.1)
    assert len(perfect().scan(target, 0.1, (target[0][1].t_m, 2.0))) > 100 * len(wide) > 0
    assert not len(perfect().scan(WALL, 0.1, (np.array([1, 0, 0.2]), 2.0)))


def test_the_seed_fixes_the_points():
    first, again, other = (Lidar(seed=seed).scan(WALL, 0.01) for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


def test_impossible_settings_are_refused():
    with pytest.raises(InputError, match="field_deg"):
        Lidar(field_deg=(180, 20))
    with pytest.raises(InputError, match="beams"):
        Lidar().scan(WALL, 1e6)
