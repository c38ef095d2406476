"""Finds the motions that a set of measurements cannot see.

A meshed cylinder's facets seem to fix its roll: each measurement says a very little, and a
thousand of them add up to a confident, meaningless angle. So along a motion that mostly slides
the surface over itself, only the measurements that meet it squarely are believed.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eigh

from flatsat_core.kernel import Floats
from vision.tracking.rows import Rows, jacobian

# Mean square of the share of a motion that is measured, below which it counts as sliding.
_SLIDING = 0.02
_SQUARELY = 0.3
_LEAST_WITNESSES = 6
_SAME_MOTION = 0.97


def without_sliding(
    rows: Rows, origin_m: Floats | None = None, smooth: NDArray[np.bool_] | None = None
) -> Rows:
    """`rows` less their false knowledge.

    An image's rows come with the model's origin in the camera frame, and with which of them are
    on smooth contours. Motion along the line of sight is not sliding, unless it rolls those.
    """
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
    receding = rolling = np.zeros((len(mass), 6))
    if origin_m is not None and smooth is not None:
        points = arms + origin_m
        receding = jacobian(arms, points / np.linalg.norm(points, axis=1)[:, None])
        rolling = receding * np.outer(smooth, [1, 1, 1, 0, 0, 0])
        metric += (rolling.T * mass) @ rolling - (receding.T * mass) @ receding
    metric += 1e-10 * np.trace(metric) * np.eye(6)
    shares, directions = eigh(rows.information, metric)
    slopes = rows.jacobian
    for direction in directions.T[shares < _SLIDING]:
        sensed = slopes @ direction
        moved = np.cross(direction[:3], arms) + direction[3:]
        moved2 = (moved**2).sum(axis=1) - (receding @ direction) ** 2 + (rolling @ direction) ** 2
        typical2 = mass @ moved2 / mass.sum()
        square = sensed**2 > _SQUARELY**2 * gain2 * np.maximum(moved2, typical2 / 4)
        if np.count_nonzero(square & (mass > mass.mean() / 4)) < _LEAST_WITNESSES:
            square[:] = False
        slopes = slopes - np.outer(sensed * ~square, metric @ direction)
    return replace(rows, jacobian=slopes)


def blind_together(one: Floats, other: Floats, loose: Floats) -> Floats:
    """The projection that takes out of a step the motions that neither information shows.

    Two sensors never quite agree on a cylinder's axis, and their sum would seem to fix its roll.
    `loose` is the information below which a motion is not shown.
    """
    first, second = (each[1][:, each[0] < 1] for each in (eigh(one, loose), eigh(other, loose)))
    if not first.size or not second.size:
        return np.eye(6)
    mixes, cosines, _ = np.linalg.svd(first.T @ loose @ second, full_matrices=False)
    shared = first @ mixes[:, cosines > _SAME_MOTION]
    return np.asarray(np.eye(6) - shared @ shared.T @ loose)
