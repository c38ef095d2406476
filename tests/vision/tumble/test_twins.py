import numpy as np
import pytest

from vision.tumble.twins import pool

CHANCES, TIGHT = np.array([0.75, 0.25]), 1e-8 * np.eye(3)


def test_twins_a_degree_apart_are_one_answer_whose_covariance_covers_both():
    twins = np.array([[0.01, 0, 1], [-0.01, 0, 1]])
    omega, covariance, alternatives = pool(twins, CHANCES, TIGHT)
    assert omega == pytest.approx([0.005, 0, 1], abs=1e-4)
    assert np.abs(twins - omega)[:, 0].max() < 2 * np.sqrt(covariance[0, 0])
    assert not alternatives


@pytest.mark.parametrize("covariance", [TIGHT, np.eye(3)])
def test_distant_twins_are_never_averaged(covariance):
    twins = np.array([[0.6, 0, 0.8], [-0.6, 0, 0.8]])
    omega, _, alternatives = pool(twins, CHANCES, covariance)
    assert np.array([omega, *alternatives]) == pytest.approx(twins)
