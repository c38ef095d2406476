import numpy as np
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from flatsat_core.astro import rotations

HARD_CASES = np.vstack([np.zeros(3), np.eye(3) * 1e-12, np.eye(3) * (np.pi - 1e-9)])
ROTATIONS = [
    *Rotation.from_rotvec(HARD_CASES),
    *Rotation.from_quat(np.random.default_rng(0).normal(size=(40, 4))),
]


def ours(rotation):
    return tuple(np.roll(rotation.as_quat(), 1).tolist())


def assert_same(q, rotation):
    expected = np.array(ours(rotation))
    assert_allclose(q, expected * np.sign(expected @ q), atol=1e-14)


def test_rotating_a_vector_matches_scipy():
    v = (1.0, -2.0, 3.0)
    for rotation in ROTATIONS:
        assert_allclose(rotations.rotate(ours(rotation), v), rotation.apply(v))
        assert_allclose(rotations.rotate_back(ours(rotation), v), rotation.inv().apply(v))


def test_composition_matches_scipy():
    for a, b in zip(ROTATIONS, reversed(ROTATIONS), strict=True):
        assert_same(rotations.multiply(ours(a), ours(b)), a * b)


def test_rotation_vectors_match_scipy_for_either_sign():
    for rotation in ROTATIONS:
        assert_same(rotations.from_rotation_vector(tuple(rotation.as_rotvec())), rotation)
        for sign in (1.0, -1.0):
            q = tuple(sign * part for part in ours(rotation))
            assert_allclose(rotations.to_rotation_vector(q), rotation.as_rotvec(), rtol=1e-12)


def test_axes_give_the_rotation_of_their_matrix():
    for rotation in ROTATIONS:
        assert_same(rotations.from_axes(*map(tuple, rotation.as_matrix().T)), rotation)


def test_a_normalised_quaternion_passes_through_an_array():
    array = np.zeros(4)
    rotations.put_quat(array, rotations.normalise((1.0, 2.0, -2.0, 4.0)))
    assert_allclose(rotations.quat(array), (0.2, 0.4, -0.4, 0.8))
