"""Finds the motions that a set of measurements cannot see.

A meshed cylinder's facets seem to fix its roll: each measurement says a very little, and a
thousand of them add up to a confident, meaningless angle. So along a motion that mostly slides
the surface over itself, only the measurements that meet it squarely are believed.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import eigh

from flatsat_core.kernel import Floats
from vision.tracking.rows import Rows, jacobian

# Mean square of the share of a motion that is measured, below which it counts as sliding.
_SLIDING = 0.02
_SQUARELY = 0.3
_LEAST_WITNESSES = 6


def without_sliding(rows: Rows, sight: Floats | None) -> Rows:
    """`rows` less their false knowledge. `sight` is the line of sight, if they are an image's."""
    gain2 = np.einsum("ij,ij->i", rows.jacobian[:, 3:], rows.jacobian[:, 3:])
    mass = rows.weights * gain2
    if np.count_nonzero(mass) < _LEAST_WITNESSES:
        return replace(rows, weights=np.zeros(len(mass)))
    # For a step s, s @ metric @ s sums the squares of the points' visible motion.
    arms = rows.arms_m
    second, first = (arms.T * mass) @ arms, mass @ arms
    metric = np.diag(np.repeat([np.trace(second), mass.sum()], 3))
    metric[:3, :3] -= second
    metric[3:, :3] = jacobian(first * np.ones((3, 1)), np.eye(3))[:, :3]
    metric[:3, 3:] = metric[3:, :3].T
    receding = np.zeros((len(mass), 6))
    if sight is not None:
        receding = jacobian(arms, (arms + sight) / np.linalg.norm(arms + sight, axis=1)[:, None])
        metric -= (receding.T * mass) @ receding
    metric += 1e-10 * np.trace(metric) * np.eye(6)
    shares, directions = eigh(rows.information, metric)
    slopes = rows.jacobian
    for direction in directions.T[shares < _SLIDING]:
        sensed = slopes @ direction
        moved = np.cross(direction[:3], arms) + direction[3:]
        moved2 = (moved**2).sum(axis=1) - (receding @ direction) ** 2
        typical2 = mass @ moved2 / mass.sum()
        square = sensed**2 > _SQUARELY**2 * gain2 * np.maximum(moved2, typical2 / 4)
        if np.count_nonzero(square & (mass > mass.mean() / 4)) < _LEAST_WITNESSES:
            square[:] = False
        slopes = slopes - np.outer(sensed * ~square, metric @ direction)
    return replace(rows, jacobian=slopes)
