"""Calibrates a camera from views of a board, and says how far to trust the result."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from flatsat_core.errors import InputError, suggest
from flatsat_core.kernel import Floats
from vision.camera import Camera
from vision.frame import Image
from vision.markers import detection
from vision.markers.patterns import CharucoBoard, Chessboard
from vision.markers.solving import pixel_jacobian
from vision.pose import Pose

TERMS = ("fx", "fy", "cx", "cy", "k1", "k2", "p1", "p2", "k3", "k4", "k5", "k6")
MAX_VIEWS = 200

_RADIAL = cv2.CALIB_ZERO_TANGENT_DIST | cv2.CALIB_FIX_K3
# OpenCV's flags, and how many of TERMS are then free.
LENSES = {
    "pinhole": (_RADIAL | cv2.CALIB_FIX_K1 | cv2.CALIB_FIX_K2, 4),
    "radial": (_RADIAL, 6),
    "standard": (0, 9),
    "rational": (cv2.CALIB_RATIONAL_MODEL, 12),
}
_LEAST_VIEWS, _ENOUGH_VIEWS = 3, 10
_LEAST_CORNERS = 6
_SAME_VIEW_PX = 0.5
_LEAST_TILT_DEG, _ENOUGH_TILT_DEG = 1.5, 20.0
_USELESS_FOCAL_SHARE, _LOOSE_FOCAL_SHARE = 0.2, 0.01
_ENOUGH_COVERAGE = 0.6
_LOOSE_CORNER_SHARE = 0.01  # of the diagonal
_POOR_RMS_PX = 1.0
_STRAY_VIEW_MEDIANS, _STRAY_VIEW_PX = 3.0, 0.5


@dataclass(frozen=True, eq=False)
class View:
    name: str
    corners: detection.Corners
    reason: str = ""
    """Why it was left out, if it was."""
    rms_px: float | None = None
    pose: Pose | None = None


@dataclass(frozen=True, eq=False)
class Calibration:
    camera: Camera
    rms_px: float
    covariance: Floats
    """Of as many of `TERMS` as were free."""
    coverage: float
    """The share of the image inside the hull of all corners."""
    views: tuple[View, ...]
    warnings: tuple[str, ...]

    @property
    def sigmas(self) -> dict[str, float]:
        return dict(zip(TERMS, np.sqrt(self.covariance.diagonal()).tolist(), strict=False))


def calibrate(
    images: Iterable[Image | tuple[str, Image]],
    board: CharucoBoard | Chessboard,
    lens: str = "standard",
) -> Calibration:
    """Images, each with its name or without, are taken one at a time and not kept."""
    if lens not in LENSES:
        raise InputError(f"no lens model is named {lens!r}; {suggest(lens, LENSES)}")
    views, size = _views(images, board)
    used = [view for view in views if not view.reason]
    points_m = [board.corners_m[view.corners.indices].astype(np.float32) for view in used]
    pixels = [view.corners.pixels.astype(np.float32) for view in used]
    flags, free = LENSES[lens]
    try:
        rms_px, matrix, terms, turns, shifts = cv2.calibrateCamera(
            points_m, pixels, size, np.eye(3), np.zeros(8), flags=flags
        )
    except cv2.error:
        raise _unconstrained() from None
    distortion = np.asarray(terms, float).ravel()[: max(5, free - 4)]
    camera = Camera(*size, np.asarray(matrix, float), distortion)
    poses = list(map(Pose.from_rotation_vector, turns, shifts))
    covariance = _covariance(camera, points_m, poses, free, rms_px)
    focal_share = float(np.sqrt(covariance.diagonal()[:2].max())) / camera.focal_px
    if _tilt_deg(poses) < _LEAST_TILT_DEG or not 0 <= focal_share < _USELESS_FOCAL_SHARE:
        raise _unconstrained()
    for view, body_m, pose in zip(used, points_m, poses, strict=True):
        misses_px = camera.project(pose.apply(body_m.astype(float))) - view.corners.pixels
        view_rms_px = float(np.sqrt((misses_px**2).sum(axis=1).mean()))
        views[views.index(view)] = View(view.name, view.corners, "", view_rms_px, pose)
    coverage = cv2.contourArea(cv2.convexHull(np.vstack(pixels))) / (size[0] * size[1])
    warnings = [
        *_warn_of_views([view for view in views if view.pose], rms_px, coverage),
        *_warn_of_lens(camera, covariance, focal_share),
    ]
    return Calibration(camera, rms_px, covariance, coverage, tuple(views), tuple(warnings))


def _unconstrained() -> InputError:
    return InputError(
        "the views do not fix the focal length; tilt the board by about 30° in different "
        "directions, and let it fill more of the image"
    )


def _views(
    images: Iterable[Image | tuple[str, Image]], board: CharucoBoard | Chessboard
) -> tuple[list[View], tuple[int, int]]:
    views: list[View] = []
    used: list[View] = []
    size, hint, hints_tried = (0, 0), "", 0
    for number, item in enumerate(images):
        name, image = item if isinstance(item, tuple) else (f"image {number}", item)
        picture = next(detection.renditions(image))
        corners = detection.find_corners(picture, board)
        reason = _objection(board, corners, used)
        if not reason and used and size != image.shape[1::-1]:
            raise InputError(
                f"{name}: is {image.shape[1]} × {image.shape[0]}, but {used[0].name} is "
                f"{size[0]} × {size[1]}; all images must be of one size"
            )
        views.append(View(name, corners, reason))
        if not reason:
            size = (image.shape[1], image.shape[0])
            used.append(views[-1])
        elif isinstance(board, CharucoBoard) and not (used or hint) and hints_tried < _LEAST_VIEWS:
            hint = detection.other_layout(picture, board) or detection.other_dictionary(picture)
            hints_tried += 1
        if len(used) > MAX_VIEWS:
            raise InputError(f"more than {MAX_VIEWS} views show the board; 20 to 40 are plenty")
    if len(used) < _LEAST_VIEWS:
        kind = "chessboard" if isinstance(board, Chessboard) else f"{board.dictionary} board"
        raise InputError(
            f"{len(used)} of {len(views)} images give a distinct view of the {kind} of "
            f"{board.columns} × {board.rows} squares, and {_LEAST_VIEWS} are needed"
            + ("" if used else hint)
        )
    return views, size


def _objection(
    board: CharucoBoard | Chessboard, corners: detection.Corners, used: Sequence[View]
) -> str:
    if not len(corners.indices):
        return "the board is not seen"
    if len(corners.indices) < _LEAST_CORNERS or not detection.spans_a_plane(board, corners):
        return "too few corners, or all in one line"
    # A repeated view adds nothing, but would make the result look surer.
    for view in used:
        if np.array_equal(view.corners.indices, corners.indices) and (
            np.abs(view.corners.pixels - corners.pixels).max() < _SAME_VIEW_PX
        ):
            return f"the same view as {view.name}"
    return ""


def _covariance(
    camera: Camera, points_m: Sequence[np.ndarray], poses: Sequence[Pose], free: int, rms_px: float
) -> Floats:
    """Of the free terms, with each view's pose unknown too."""
    rows = []
    for body_m, pose in zip(points_m, poses, strict=True):
        jacobian = pixel_jacobian(camera, pose.apply(body_m.astype(float)))
        by_pose, by_lens = np.linalg.qr(jacobian[:, :6])[0], jacobian[:, 6 : 6 + free]
        rows.append(by_lens - by_pose @ (by_pose.T @ by_lens))
    reduced = np.vstack(rows)
    if not np.isfinite(reduced).all() or (freedom := len(reduced) - free - 6 * len(poses)) < 1:
        raise _unconstrained()
    scales = np.linalg.norm(reduced, axis=0)
    _, strengths, axes = np.linalg.svd(reduced / scales, full_matrices=False)
    root = axes.T / strengths.clip(1e-12) / scales[:, None]
    return np.asarray(root @ root.T * rms_px**2 * len(reduced) / 2 / freedom)


def _tilt_deg(poses: Sequence[Pose]) -> float:
    """The widest angle between the board's planes in two views."""
    normals = np.array([pose.rotation[:, 2] for pose in poses])
    return float(np.degrees(np.arccos(min(1.0, np.abs(normals @ normals.T).min()))))


def _warn_of_views(views: Sequence[View], rms_px: float, coverage: float) -> Iterable[str]:
    if len(views) < _ENOUGH_VIEWS:
        yield f"only {len(views)} views were used; take {_ENOUGH_VIEWS} or more"
    if coverage < _ENOUGH_COVERAGE:
        yield f"the corners cover {coverage:.0%} of the image; take the board to its edges too"
    if (tilt_deg := _tilt_deg([view.pose for view in views if view.pose])) < _ENOUGH_TILT_DEG:
        yield f"the board's tilt varies by only {tilt_deg:.0f}°; tilt it by about 30° each way"
    if rms_px > _POOR_RMS_PX:
        yield (
            f"an error of {rms_px:.1f} px is high; check the focus, that the board is flat, "
            "and that the lens model suits the lens"
        )
    typical_px = float(np.median([view.rms_px or 0 for view in views]))
    for view in views:
        if (view.rms_px or 0) > max(_STRAY_VIEW_PX, _STRAY_VIEW_MEDIANS * typical_px):
            yield f"{view.name} fits far worse than the rest; calibrate again without it"


def _warn_of_lens(camera: Camera, covariance: Floats, focal_share: float) -> Iterable[str]:
    if focal_share > _LOOSE_FOCAL_SHARE:
        yield f"the focal length, and so every range, is uncertain by {focal_share:.1%}"
    pixels = np.array(list(itertools.product((0, camera.width), (0, camera.height), (1,))))
    rays = np.vstack([[0, 0, 1], pixels @ np.linalg.inv(camera.matrix).T])
    by_lens = pixel_jacobian(camera, rays)[:, 6 : 6 + len(covariance)].reshape(5, 2, -1)
    from_centre = by_lens[1:] - by_lens[0]
    sigma_px = np.sqrt(np.einsum("cai,ij,caj->c", from_centre, covariance, from_centre).max())
    if sigma_px > _LOOSE_CORNER_SHARE * np.hypot(camera.width, camera.height):
        yield (
            f"the distortion is uncertain by {sigma_px:.0f} px in the image's corners; "
            "add views there, or use a lens model with fewer terms"
        )
