import itertools

import numpy as np
import pytest
from scipy.optimize import lsq_linear
from scipy.spatial.transform import Rotation

from hil.mating.distances import hull_distance

CUBE = np.array(list(itertools.product((-0.5, 0.5), repeat=3)))


def by_least_squares(a, b):
    """The nearest point in the hull of all differences has weights from 0 that sum to 1."""
    points = (a[:, None] - b).reshape(-1, 3)
    weights = lsq_linear(
        np.vstack([points.T, np.ones(len(points))]), [0, 0, 0, 1], (0, np.inf), "bvls", 1e-13
    ).x
    return np.linalg.norm(weights @ points / weights.sum())


@pytest.mark.slow
@pytest.mark.parametrize("square", [False, True])
def test_distances_agree_with_scipy(square):
    """Square ones have parallel faces and repeated points, which are the hard cases."""
    random, apart = np.random.default_rng(1), 0
    for i in range(300):
        a = CUBE * random.uniform(0.1, 3, 3) * ((0, 0, 1) if i % 3 == 0 else 1)
        b = random.normal(size=(3, 3)) if i % 2 else CUBE * random.uniform(0.1, 3, 3)
        b = b + random.normal(size=3)
        if square:
            a, b = np.round(a * 2) / 2, np.round(b * 2) / 2
        else:
            a = np.ascontiguousarray(Rotation.random(rng=random).apply(a))
        wanted = by_least_squares(a, b)
        assert hull_distance(a, b, np.zeros((4, 3))) == pytest.approx(wanted, abs=1e-6)
        apart += wanted > 1e-6
    assert 100 < apart < 280
