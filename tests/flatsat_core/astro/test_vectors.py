import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from flatsat_core.astro import vectors


def test_arithmetic_matches_numpy():
    matrix = np.random.default_rng(0).normal(size=(3, 3))
    x, y = matrix[:2]
    a, b = vectors.vec(x), vectors.vec(y)
    assert_allclose(vectors.add(a, b), x + y)
    assert_allclose(vectors.sub(a, b), x - y)
    assert_allclose(vectors.add_scaled(a, b, 2.5), x + 2.5 * y)
    assert_allclose(vectors.dot(a, b), x @ y)
    assert_allclose(vectors.cross(a, b), np.cross(x, y))
    assert_allclose(vectors.unit(a), x / np.linalg.norm(x))
    assert_allclose(vectors.times(matrix, a), matrix @ x)


def test_put_fills_an_array():
    array = np.zeros(3)
    vectors.put(array, (1.0, 2.0, 3.0))
    assert array.tolist() == [1.0, 2.0, 3.0]


def test_the_direction_of_zero_is_zero():
    assert vectors.unit(vectors.ZERO) == vectors.ZERO


@pytest.mark.parametrize("angle", [1e-10, 1.0, math.pi - 1e-10])
def test_angles_keep_their_precision_at_both_ends(angle):
    turned = (3.0 * math.cos(angle), 3.0 * math.sin(angle), 0.0)
    assert vectors.angle_between((2.0, 0.0, 0.0), turned) == pytest.approx(angle, rel=1e-14, abs=0)
