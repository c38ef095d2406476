"""The filter against a truth that scipy turns, and against the textbook's matrices."""

import numpy as np
import pytest
from scipy.linalg import solve_discrete_are
from scipy.spatial.transform import Rotation
from scipy.stats import chi2

from fsw.gnc import mekf

DT_S, ANGLE_RAD, WALK_RAD_S, BIAS_RAD_S, FIX_RAD = 1.0, 5e-5, 1e-6, 5e-4, 1e-4
AXES = [tuple(axis) for axis in np.eye(3).tolist()]


def wxyz(rotations):
    return [tuple(q) for q in np.roll(rotations.as_quat(), 1, axis=1).tolist()]


def test_the_bias_is_found_and_the_covariance_tells_the_truth():
    rng, runs, steps = np.random.default_rng(0), 40, 60
    filters = np.zeros(runs, mekf.MEKF)
    truth = Rotation.from_quat(rng.normal(size=(runs, 4)))
    rate, bias = rng.normal(0, 0.02, (runs, 3)), rng.normal(0, BIAS_RAD_S, (runs, 3))
    found = np.zeros((runs, 3))

    def estimates():
        return Rotation.from_quat(np.roll(filters["q"], -1, axis=1))

    def fixes():
        return truth * Rotation.from_rotvec(rng.normal(0, FIX_RAD, (runs, 3)))

    for f, q in zip(filters, wxyz(fixes()), strict=True):
        mekf.restart(f, q, FIX_RAD**2, BIAS_RAD_S**2)
    for step in range(1, steps + 1):
        truth = truth * Rotation.from_rotvec(rate * DT_S)
        measured = (rate + bias - found) * DT_S + rng.normal(0, ANGLE_RAD, (runs, 3))
        bias += rng.normal(0, WALK_RAD_S, (runs, 3))
        for f, turn in zip(filters, wxyz(Rotation.from_rotvec(measured)), strict=True):
            mekf.propagate(f, turn, DT_S, ANGLE_RAD**2, WALK_RAD_S**2)
        for i, turn in enumerate((estimates().inv() * fixes()).as_rotvec().tolist()):
            mekf.observe_across(filters[i], AXES[2], tuple(turn), FIX_RAD**2)
            mekf.observe(filters[i], AXES[2], tuple(turn), FIX_RAD**2)
            found[i] += mekf.apply(filters[i])
        if step % 20 == 0:
            errors = np.hstack([(estimates().inv() * truth).as_rotvec(), bias - found])
            total = np.einsum("ni,nij,nj", errors, np.linalg.inv(filters["p"]), errors)
            low, high = chi2.interval(0.999, 6 * runs)
            assert low < total < high
    assert np.std(bias - found) < BIAS_RAD_S / 50


def test_the_covariance_settles_at_the_riccati_solution():
    f = np.zeros(1, mekf.MEKF)[0]
    still = (1.0, 0.0, 0.0, 0.0)
    mekf.restart(f, still, FIX_RAD**2, BIAS_RAD_S**2)
    for _ in range(600):
        for axis in AXES:
            mekf.observe(f, axis, (0.0, 0.0, 0.0), FIX_RAD**2)
        mekf.propagate(f, still, DT_S, ANGLE_RAD**2, WALK_RAD_S**2)
    noise = np.diag([ANGLE_RAD, WALK_RAD_S]) ** 2 / FIX_RAD**2
    one_axis = solve_discrete_are(np.array([[1, 0], [-DT_S, 1]]), np.eye(2, 1), noise, np.eye(1))
    assert f["p"] / FIX_RAD**2 == pytest.approx(np.kron(one_axis, np.eye(3)), rel=1e-6)
