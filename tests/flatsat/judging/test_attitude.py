import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from flatsat.judging import attitude
from flatsat_core.mission.schema.modes import Pointing

RANDOM = np.random.default_rng(1)
R, V, SUN, TARGET = RANDOM.normal(size=(4, 3, 20))
GOALS, BODIES = Rotation.random(20, rng=2), Rotation.random(20, rng=3)


def columns(rotations):
    return rotations.as_quat(scalar_first=True).T


def error_deg(bodies, **pointing):
    geometry = attitude.Geometry(R, V, SUN, TARGET, columns(GOALS))
    return attitude.pointing_error_deg(Pointing(**pointing), geometry, columns(bodies))


def test_two_axis_error_is_the_turn_to_scipys_alignment():
    axes = [(0, 0, -1), (1, 0, 1)]
    wanted = Rotation.concatenate(
        [
            Rotation.align_vectors([-r, s - r], axes, weights=[np.inf, 1])[0]
            for r, s in zip(R.T, SUN.T, strict=True)
        ]
    )
    pointing = {"axis": axes[0], "toward": "nadir", "second_axis": axes[1], "second_toward": "sun"}
    expected = np.degrees((wanted.inv() * BODIES).magnitude())
    assert error_deg(BODIES, **pointing) == pytest.approx(expected)
    nudged = wanted * Rotation.from_rotvec([0, 0.001, 0], degrees=True)
    assert error_deg(nudged, **pointing) == pytest.approx(0.001, rel=1e-3)


@pytest.mark.parametrize(
    ("toward", "direction"),
    [("target", TARGET - R), ("velocity", V), ("orbit_normal", np.cross(R, V, axis=0))],
)
def test_one_axis_error_is_that_axis_angle(toward, direction):
    cosine = (BODIES.apply([0, 1, 0]).T * direction).sum(0) / np.linalg.norm(direction, axis=0)
    expected = np.degrees(np.arccos(cosine))
    assert error_deg(BODIES, axis=(0, 1, 0), toward=toward) == pytest.approx(expected)


def test_inertial_error_is_the_turn_to_the_goal():
    expected = np.degrees((GOALS.inv() * BODIES).magnitude())
    assert error_deg(BODIES, toward="inertial") == pytest.approx(expected)
