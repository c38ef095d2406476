"""Finds the motions that a set of measurements cannot see.

A meshed cylinder's facets seem to fix its roll: each measurement says a very little, and a
thousand of them add up to a confident, meaningless angle. So along a motion that mostly slides
the surface over itself, only the measurements that meet it squarely are believed.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import eigh

from flatsat_core.kernel import Floats
from vision.tracking.rows import Rows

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
    x, y, z = rows.arms_m.T
    # How each point moves with each of the six parts of a step.
    motion = np.zeros((len(mass), 3, 6))
    motion[:, 0, 1], motion[:, 0, 2], motion[:, 1, 0] = z, -y, -z
    motion[:, 1, 2], motion[:, 2, 0], motion[:, 2, 1] = x, y, -x
    motion[:, :, 3:] = np.eye(3)
    if sight is not None:
        beams = rows.arms_m + sight
        beams /= np.linalg.norm(beams, axis=1, keepdims=True)
        motion -= beams[:, :, None] * (beams[:, None] @ motion)
    weighted = (motion * np.sqrt(mass)[:, None, None]).reshape(-1, 6)
    metric = weighted.T @ weighted
    metric += 1e-10 * np.trace(metric) * np.eye(6)
    shares, directions = eigh(rows.information, metric)
    slopes = rows.jacobian
    for direction in directions.T[shares < _SLIDING]:
        sensed = slopes @ direction
        moved2 = ((motion @ direction) ** 2).sum(axis=1)
        typical2 = mass @ moved2 / mass.sum()
        square = sensed**2 > _SQUARELY**2 * gain2 * np.maximum(moved2, typical2 / 4)
        if np.count_nonzero(square & (mass > mass.mean() / 4)) < _LEAST_WITNESSES:
            square[:] = False
        slopes = slopes - np.outer(sensed * ~square, metric @ direction)
    return replace(rows, jacobian=slopes)
