import numpy as np
import pytest

from hil.optics.lidar import Lidar
from hil.optics.sequence import Tumbling, sequence, standard_camera
from tests.optics_rig import at, ball


def test_a_symmetric_top_nutates_at_eulers_rate():
    start, times = at(0, 0, 20, (0.3, -1, 0.5)), np.linspace(0, 100, 11)
    tumbling = Tumbling(start, start.rotation @ [0.03, 0, 0.08], np.array([2.0, 2, 3]))
    in_body = [truth.omega_rad_s @ truth.pose.rotation for truth in tumbling.truths(times)]
    phase = (3 - 2) / 2 * 0.08 * times
    expected = np.column_stack([0.03 * np.cos(phase), 0.03 * np.sin(phase), np.full(11, 0.08)])
    np.testing.assert_allclose(in_body, expected, atol=1e-9)


@pytest.mark.parametrize("inertia", [None, np.array([2.0, 3, 4])])
def test_the_rates_are_the_derivatives_of_the_poses(inertia):
    drift, centre = np.array([0.1, 0, -0.2]), np.array([1.0, 2, 0])
    tumbling = Tumbling(at(0, 0, 20), np.array([0.05, -0.02, 0.07]), inertia, drift, centre)
    before, now, after = tumbling.truths([9.999, 10, 10.001])
    rates = before.pose.step_to(after.pose) / 0.002
    np.testing.assert_allclose(rates, [*now.omega_rad_s, *now.velocity_m_s], atol=1e-6)
    np.testing.assert_allclose(now.pose.apply(centre), [2, 2, 18])


def test_in_eclipse_the_images_go_dark_and_the_lidar_goes_on():
    mesh, tumbling = ball(3, subdivisions=2), Tumbling.random(0)
    frames = list(
        sequence(
            mesh, tumbling, standard_camera(64), duration_s=1, lidar=Lidar(), eclipse_s=(0.5, 0.7)
        )
    )
    assert [frame.t_s for frame, _ in frames] == [0, 0.25, 0.5, 0.75]
    assert [frame.image[29:35, 29:35].mean() > 10_000 for frame, _ in frames] == [1, 1, 0, 1]
    for frame, truth in frames:
        radii = np.linalg.norm(frame.points_m - truth.pose.t_m, axis=1)
        assert np.median(radii) == pytest.approx(3, abs=0.06)
