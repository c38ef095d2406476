"""Chooses between motions that fit the tracks about equally: by perspective, lidar or occlusion."""

import numpy as np
from scipy.spatial import KDTree
from scipy.special import softmax

from flatsat_core.kernel import Floats
from vision.tumble.adjustment import Fit, advantage
from vision.tumble.shape import lidar_match

_DECISIVE = ((0.03, 4.0), (0.01, 7.0))  # loss saved and its z: either pair is enough
_VIEWS = 12
_OVERLAP = 0.06  # radii, across the line of sight
_CLEARANCE = 0.4  # radii, along it
_LEAST_OVERLAPS = 30
_HIDDEN_SHARE = 0.8
_RESOLVED = 3.0  # standard deviations between two answers
_NEARBY, _APART = 0.035, 0.2  # of the rate: closer answers are always one, and farther ones never
_CONVEX_LOG_ODDS = 1.5  # for a surface that bulges like a ball; as much against one like a bowl


def settle(fits: list[Fit]) -> tuple[list[Fit], Floats]:
    """Those that nothing rules out, likeliest first, and their chances. Give the best fit first."""
    standing = [fit for fit in fits if not _decisive(fits[0], fit)]
    if len(standing) == 1:
        return standing, np.ones(1)
    matching = [f for f in standing if (m := lidar_match(f)) and m.clear and m.relief > 0]
    standing = matching or standing
    hidden = [_hidden_share(fit) for fit in standing]
    if max(hidden) > _HIDDEN_SHARE:
        standing = [f for f, h in zip(standing, hidden, strict=True) if h > 1 - _HIDDEN_SHARE]
    # Most things bulge towards the eye. That is only a guess, so it weighs no more than a hint
    # from perspective, and rules out nothing.
    against = np.array([max(advantage(fits[0], fit)[1], 0) ** 2 / 2 for fit in standing])
    chances = softmax(_CONVEX_LOG_ODDS * np.array([_bulge(fit) for fit in standing]) - against)
    order = np.argsort(-chances, kind="stable")
    return [standing[k] for k in order], chances[order]


def pool(
    omegas: Floats, chances: Floats, covariance: Floats
) -> tuple[Floats, Floats, list[Floats]]:
    """The likeliest answer, averaged with those that cannot be told from it; and the rest.

    The covariance, which is the first answer's, comes back widened to cover all that were averaged.
    """
    rate = np.linalg.norm(omegas[0])
    reach = np.clip(_RESOLVED * np.sqrt(np.trace(covariance)), _NEARBY * rate, _APART * rate)
    near = np.linalg.norm(omegas - omegas[0], axis=1) <= reach
    mean = np.average(omegas[near], axis=0, weights=chances[near])
    mean *= np.average(
        np.linalg.norm(omegas[near], axis=1), weights=chances[near]
    ) / np.linalg.norm(mean)
    gaps = omegas[near] - mean
    return mean, covariance + gaps.T @ gaps / len(gaps), list(omegas[~near])


def _decisive(best: Fit, other: Fit) -> bool:
    saved, z = advantage(best, other)
    return any(saved > least and z > least_z for least, least_z in _DECISIVE)


def _hidden_share(fit: Fit) -> float:
    """Where a seen and an unseen point overlap, how often the unseen one is behind; 0.5 if rare."""
    tracks, good = fit.tracks, fit.inliers
    first, last = (
        tracks.frames[tracks.starts[:-1]][good],
        tracks.frames[tracks.starts[1:] - 1][good],
    )
    behind = ahead = 0
    for frame in np.linspace(0, len(fit.poses) - 1, _VIEWS).astype(int):
        points = fit.points[good] @ fit.poses[frame, :, :3].T + fit.poses[frame, :, 3]
        live = (first <= frame) & (frame <= last)
        seen, unseen = points[live], points[~live]
        if len(seen) and len(unseen):
            gap, near = KDTree(seen[:, :2] / seen[:, 2:]).query(unseen[:, :2] / unseen[:, 2:])
            deeper = (unseen[:, 2] - seen[near, 2])[gap < _OVERLAP * fit.stage.radius]
            behind += int((deeper > _CLEARANCE * fit.stage.radius).sum())
            ahead += int((deeper < -_CLEARANCE * fit.stage.radius).sum())
    return behind / (behind + ahead) if behind + ahead >= _LEAST_OVERLAPS else 0.5


def _bulge(fit: Fit) -> float:
    """From 1 if the seen surface falls away from its middle as a ball's does, to -1 for a bowl.

    It is a correlation, since a fit that errs towards no tilt has depths without bound.
    """
    good = fit.inliers[fit.tracks.owners]
    x, y = fit.tracks.rays[good].T
    z = np.linalg.norm(fit.seen[good], axis=1)
    z -= np.linalg.norm(fit.poses[fit.tracks.frames[good], :, 3], axis=1)
    plane = np.column_stack([x, y, np.ones_like(x)])
    both = np.column_stack([x * x + y * y, z.clip(*np.quantile(z, [0.02, 0.98]))])
    bowl, depth = (both - plane @ np.linalg.lstsq(plane, both)[0]).T
    return float(bowl @ depth / (np.linalg.norm(bowl) * np.linalg.norm(depth) + 1e-300))
