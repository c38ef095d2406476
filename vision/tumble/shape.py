"""What lidar adds: the scale, and a coarse shape from its points carried into the body's frame."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from scipy.spatial import ConvexHull, KDTree, QhullError
from scipy.spatial.transform import Rotation

from flatsat_core.kernel import Floats
from vision.camera import Camera
from vision.mesh import Mesh
from vision.tumble.adjustment import Fit
from vision.tumble.result import Shape

MOST_POINTS = 2000  # kept of each scan
_BESIDE_PX = 4.0
_LEAST_RANGES = 20
_ALIKE = 0.7  # correlation
_REACH = 4.0  # radii; points beyond it belong to something else
_CELLS = 32  # along the longest side
_MOST_CLOUD = 40_000
_NEIGHBOURS = 8
_LONELY = 4.0  # times the usual distance to the neighbours
_BOX_TRIALS = 200


def usable_points(points_m: Floats | None) -> Floats:
    if points_m is None:
        return np.empty((0, 3))
    points_m = points_m[:: len(points_m) // _MOST_CLOUD + 1]
    return points_m[np.isfinite(points_m).all(axis=1) & (points_m[:, 2] > 0)]


def ranges_at(pixels: Floats, points_m: Floats, camera: Camera) -> Floats:
    """The range of the return that is nearest each pixel; NaN where none is close."""
    if not len(points_m) or not len(pixels):
        return np.full(len(pixels), np.nan)
    tree = KDTree(points_m[:, :2] / points_m[:, 2:], balanced_tree=False)
    _, near = tree.query(
        camera.normalise(pixels), distance_upper_bound=_BESIDE_PX / camera.focal_px
    )
    return np.asarray(np.append(np.linalg.norm(points_m, axis=1), np.nan)[near])


class LidarMatch(NamedTuple):
    scale_m: float
    """Of the fit's unit."""
    relief: float
    """The lidar's depth of relief over the fit's; negative if the fit is inside out."""
    clear: bool
    """The two reliefs are alike in form."""


def lidar_match(fit: Fit) -> LidarMatch | None:
    usable = fit.inliers[fit.tracks.owners] & np.isfinite(fit.tracks.ranges_m)
    if usable.sum() < _LEAST_RANGES:
        return None
    ranges_m, fitted = fit.tracks.ranges_m[usable], np.linalg.norm(fit.seen[usable], axis=1)
    scale_m = float(np.median(ranges_m / fitted))
    centre = np.linalg.norm(fit.poses[fit.tracks.frames[usable], :, 3], axis=1)
    # Clipped, since the return beside a feature on an edge may be from something far behind.
    ours, theirs = (
        depths.clip(*np.quantile(depths, [0.05, 0.95]))
        for depths in (fitted - centre, ranges_m / scale_m - centre)
    )
    (own, shared), (_, other) = np.cov(ours, theirs) + 1e-30 * np.eye(2)
    relief = float(np.sign(shared) * np.sqrt(other / own))
    return LidarMatch(scale_m, relief, bool(shared**2 > _ALIKE**2 * own * other))


def build_shape(
    scans_m: list[NDArray[np.float32]],
    poses_m: Floats,
    now_m: Floats,
    velocity_m_s: Floats,
    radius_m: float,
    steady_axis: Floats | None,
) -> Shape | None:
    """`poses_m` are camera from body, 3 × 4, at each scan; `now_m` is that at the estimate.

    A steady spin does not show where along its axis the centre is, so the shape's middle decides.
    """
    body = np.vstack([(s - p[:, 3]) @ p[:, :3] for s, p in zip(scans_m, poses_m, strict=True)])
    cloud = body[np.linalg.norm(body, axis=1) < _REACH * radius_m] @ now_m[:, :3].T
    if len(cloud) < _LEAST_RANGES:
        return None
    cloud = cloud[:: -(-len(cloud) // _MOST_CLOUD)]
    gaps, near = KDTree(cloud).query(cloud, _NEIGHBOURS)
    # Averaging with its neighbours takes out most of a point's noise, which would swell the box.
    cloud = cloud[near].mean(axis=1)[gaps[:, -1] <= _LONELY * np.median(gaps[:, -1])]
    size_m, middle_m = _smallest_box(cloud)
    if not size_m[0] > 0:
        return None
    shift_m = np.zeros(3) if steady_axis is None else steady_axis * (steady_axis @ middle_m)
    return Shape(
        centre_m=now_m[:, 3] + shift_m,
        velocity_m_s=velocity_m_s,
        size_m=size_m,
        mesh=_blocks(cloud - shift_m, size_m[0] / _CELLS),
    )


def _smallest_box(cloud: Floats) -> tuple[Floats, Floats]:
    """Its sides and its middle, by a random search that narrows."""
    try:
        hull = cloud[ConvexHull(cloud).vertices]
    except QhullError:  # flat, or a line
        hull = cloud
    axes = np.linalg.eigh(np.cov(cloud.T))[1].T
    random = np.random.default_rng(0)
    for spread_rad in 0.6 ** np.arange(12):
        turns = random.normal(0, spread_rad, (_BOX_TRIALS, 3))
        turns[0] = 0
        trials = Rotation.from_rotvec(turns).as_matrix() @ axes
        sides = np.ptp(trials @ hull.T, axis=2)
        # By area, since a flat thing's box has no volume whichever way it is turned.
        axes = trials[(sides * np.roll(sides, 1, axis=1)).sum(axis=1).argmin()]
    low, high = (hull @ axes.T).min(axis=0), (hull @ axes.T).max(axis=0)
    return np.sort(high - low)[::-1], (low + high) / 2 @ axes


def _blocks(cloud: Floats, cell_m: float) -> Mesh:
    """The outside of the cubes that hold points."""
    corner_m = cloud.min(axis=0) - 1.5 * cell_m
    cells = ((cloud - corner_m) // cell_m).astype(np.intp)
    solid = np.zeros(cells.max(axis=0) + 2, bool)
    solid[tuple(cells.T)] = True
    solid = ndimage.binary_fill_holes(solid)
    quads = []
    for axis in range(3):
        ahead, u, v = np.roll(np.eye(3, dtype=np.intp), -axis, axis=0)
        change = np.diff(solid.astype(np.int8), axis=axis)
        for sign, ring in ((-1, [0 * u, u, u + v, v]), (1, [0 * u, v, u + v, u])):
            quads.append(np.argwhere(change == sign)[:, None] + ahead + np.array(ring))
    corners, index = np.unique(np.concatenate(quads).reshape(-1, 3), axis=0, return_inverse=True)
    faces = index.reshape(-1, 4)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    return Mesh(corner_m + corners * cell_m, faces.astype(np.int32))
