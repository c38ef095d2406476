"""Chooses between motions that fit the tracks about equally: by perspective, lidar or occlusion."""

import numpy as np
from scipy.spatial import KDTree

from vision.tumble.adjustment import Fit, advantage
from vision.tumble.shape import lidar_match

_DECISIVE = ((0.03, 4.0), (0.01, 7.0))  # loss saved and its z: either pair is enough
_VIEWS = 12
_OVERLAP = 0.06  # radii, across the line of sight
_CLEARANCE = 0.4  # radii, along it
_LEAST_OVERLAPS = 30
_HIDDEN_SHARE = 0.8


def settle(fits: list[Fit]) -> list[Fit]:
    """Those that nothing rules out, the likeliest first. They come best fit first."""
    standing = [fit for fit in fits if not _decisive(fits[0], fit)]
    if len(standing) == 1:
        return standing
    matching = [f for f in standing if (m := lidar_match(f)) and m.clear and m.relief > 0]
    standing = matching or standing
    hidden = [_hidden_share(fit) for fit in standing]
    if max(hidden) > _HIDDEN_SHARE:
        standing = [f for f, h in zip(standing, hidden, strict=True) if h > 1 - _HIDDEN_SHARE]
    # Most things bulge towards the eye. That is only a guess, so it orders and rules out nothing.
    first = max(standing, key=_bulge)
    return [first, *(fit for fit in standing if fit is not first)]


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
    """How much nearer the middle of the seen surface is than its rim."""
    good = fit.inliers[fit.tracks.owners]
    offsets = (fit.seen - fit.poses[fit.tracks.frames, :, 3])[good] / fit.stage.radius
    x, y, z = offsets.T
    design = np.column_stack([x * x + y * y, x, y, np.ones_like(x)])
    return float(np.linalg.lstsq(design, z)[0][0])
