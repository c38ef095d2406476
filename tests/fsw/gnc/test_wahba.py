import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from fsw.gnc import wahba


def units(rows):
    return rows / np.linalg.norm(rows, axis=1)[:, None]


def rotation(q):
    return Rotation.from_quat(np.roll(q, -1))


@pytest.mark.parametrize("count", [2, 3, 10])
def test_noisy_weighted_directions_give_scipys_answer(count):
    rng = np.random.default_rng(count)
    for _ in range(30):
        turn = Rotation.from_rotvec(rng.normal(size=3) * 2)
        known = turn.apply(units(np.eye(count, 3) + 0.2 * rng.normal(size=(count, 3))))
        seen = units(rotation(rng.normal(size=4)).apply(known) + 0.05 * rng.normal(size=(count, 3)))
        weights = 10 ** rng.uniform(0, 3, count)
        expected, _ = Rotation.align_vectors(known, seen, weights)
        assert (rotation(wahba.solve(seen, known, weights)) * expected.inv()).magnitude() < 1e-9


def test_half_a_turn_is_no_singularity():
    known = np.eye(3)[:2]
    q = wahba.solve(-known, known, np.ones(2))
    assert np.abs(q) == pytest.approx([0, 0, 0, 1])


@pytest.mark.parametrize(("apart_deg", "solved"), [(0, 0), (8, 0), (12, 1), (168, 1), (175, 0)])
def test_directions_near_one_line_give_no_attitude(apart_deg, solved):
    angle = np.radians(apart_deg)
    known = np.array([[1, 0, 0], [np.cos(angle), np.sin(angle), 0]])
    assert (wahba.solve(known, known, np.ones(2)) is not None) == solved
