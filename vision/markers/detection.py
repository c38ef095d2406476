"""Finds markers and boards' corners in an image, with OpenCV's detectors."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import cv2
import numpy as np
from numpy.typing import NDArray

from flatsat_core.kernel import Floats
from vision.frame import Image
from vision.images import grey, grey8
from vision.markers.patterns import CharucoBoard, Chessboard, codes

Grey8 = NDArray[np.uint8]

_LEAST_PERIMETER_PX = 36
_SHARPEN, _SHARPEN_PX = 1.5, 1.5
_USUAL_SIDE_PX = 1000  # of the images for which OpenCV's thresholding windows are set
# The smaller dictionaries of each size are the first markers of these.
_FAMILIES = (
    *("4X4_1000", "5X5_1000", "6X6_1000", "7X7_1000", "ARUCO_ORIGINAL", "ARUCO_MIP_36H12"),
    *("APRILTAG_36H11", "APRILTAG_36H10", "APRILTAG_25H9", "APRILTAG_16H5"),
)
_CHESSBOARD_SEARCH_PX = 1600
_WINDOW_SHARE = 0.25  # of a square's side, each way from a corner
_REFINE_UNTIL = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 50, 0.001)


@dataclass(frozen=True, eq=False)
class Corners:
    """Those of a board that an image shows."""

    indices: NDArray[np.intp]
    """Places in the board's `corners_m`."""
    pixels: Floats


def renditions(image: Image) -> Iterator[Grey8]:
    """Pictures to search, each only if those before it fail."""
    yield (plain := grey8(image))
    # For small cells that blur and overexposure have washed out.
    soft = cv2.GaussianBlur(plain, (0, 0), _SHARPEN_PX)
    yield np.asarray(cv2.addWeighted(plain, 1 + _SHARPEN, soft, -_SHARPEN, 0), np.uint8)
    # For a pattern in shadow, beside something bright.
    yield grey8(np.sqrt(grey(image)))


def find_markers(picture: Grey8, dictionary: str) -> list[tuple[int, Floats]]:
    """Each one's id and its corners, to about a pixel, clockwise from its top left."""
    detector = cv2.aruco.ArucoDetector(codes(dictionary), _parameters(picture))
    corners, ids, _ = detector.detectMarkers(picture)
    if ids is None:
        return []
    return sorted(
        (
            (int(n), np.reshape(c, (4, 2)).astype(float))
            for n, c in zip(ids.flat, corners, strict=True)
        ),
        key=lambda found: (found[0], *found[1][0]),
    )


def find_corners(picture: Grey8, board: CharucoBoard | Chessboard) -> Corners:
    """A ChArUco board may be partly hidden; a chessboard must show whole."""
    if isinstance(board, Chessboard):
        return _chessboard_corners(picture, board)
    search = cv2.aruco.CharucoParameters()
    search.tryRefineMarkers = True  # looks again for each marker where the others say that it is
    detector = cv2.aruco.CharucoDetector(board.opencv(), search, _parameters(picture))
    pixels, ids, _, _ = detector.detectBoard(picture)
    if ids is None:
        return Corners(np.empty(0, np.intp), np.empty((0, 2)))
    return Corners(np.asarray(ids, np.intp).ravel(), np.asarray(pixels, float).reshape(-1, 2))


def spans_a_plane(board: CharucoBoard | Chessboard, corners: Corners) -> bool:
    """Whether two rows or two columns each have two corners, so that a homography follows."""
    rows, columns = np.divmod(corners.indices, board.columns - 1)
    return any((np.bincount(lines) >= 2).sum() >= 2 for lines in (rows, columns))


def other_layout(picture: Grey8, board: CharucoBoard) -> str:
    """The end of a message, if a common mistake in the description explains a failure."""
    turned = replace(board, columns=board.rows, rows=board.columns)
    sides = f"{turned.columns} × {turned.rows} squares"
    for other, words in (
        (
            replace(board, legacy=not board.legacy),
            f"in the {'current' if board.legacy else 'legacy'} layout",
        ),
        (turned, f"of {sides}"),
        (replace(turned, legacy=not board.legacy), f"of {sides} in the other layout"),
    ):
        if spans_a_plane(other, find_corners(picture, other)):
            return f"; it fits a board {words}"
    return ""


def other_dictionary(picture: Grey8) -> str:
    """The end of a message that says which markers the image does show."""
    seen = {name: find_markers(picture, name) for name in _FAMILIES}
    # The more bits a marker has, the less likely it is to be seen by chance.
    name = max(seen, key=lambda name: len(seen[name]) * codes(name).markerSize ** 2)
    if not (ids := sorted({number for number, _ in seen[name]})):
        return ""
    return f"; the image shows {name} {listed(ids)}"


def listed(ids: list[int], most: int = 8) -> str:
    more = f" and {len(ids) - most} more" if len(ids) > most else ""
    return f"marker{'s' * (len(ids) > 1)} {', '.join(map(str, ids[:most]))}{more}"


def _parameters(picture: Grey8) -> cv2.aruco.DetectorParameters:
    parameters = cv2.aruco.DetectorParameters()
    parameters.minMarkerPerimeterRate = _LEAST_PERIMETER_PX / max(picture.shape)
    step = round(10 * max(1, max(picture.shape) / _USUAL_SIDE_PX))
    parameters.adaptiveThreshWinSizeStep = step
    parameters.adaptiveThreshWinSizeMax = parameters.adaptiveThreshWinSizeMin + 2 * step
    return parameters


def _chessboard_corners(picture: Grey8, board: Chessboard) -> Corners:
    size = (board.columns - 1, board.rows - 1)
    shrink = int(np.ceil(max(picture.shape) / _CHESSBOARD_SEARCH_PX))
    small = cv2.resize(picture, None, fx=1 / shrink, fy=1 / shrink, interpolation=cv2.INTER_AREA)
    try:
        # Allowed to be larger, so that part of a board is not taken for the whole of it.
        found, pixels, grid = cv2.findChessboardCornersSBWithMeta(small, size, cv2.CALIB_CB_LARGER)
        if found and grid.shape != size[::-1]:
            found = grid.shape == size
            pixels = np.rot90(pixels.reshape(*grid.shape, 2))
        elif not found:
            flags = cv2.CALIB_CB_ADAPTIVE_THRESH | cv2.CALIB_CB_FAST_CHECK
            found, pixels = cv2.findChessboardCorners(small, size, flags=flags)
    except cv2.error:  # an image of a few pixels
        found = False
    if not found:
        return Corners(np.empty(0, np.intp), np.empty((0, 2)))
    rough = (pixels.reshape(*size[::-1], 2) + 0.5) * shrink - 0.5
    side_px = min(np.linalg.norm(np.diff(rough, axis=axis), axis=2).min() for axis in (0, 1))
    window = (max(2, round(_WINDOW_SHARE * float(side_px))),) * 2
    start = np.ascontiguousarray(rough.reshape(-1, 1, 2), np.float32)
    refined = cv2.cornerSubPix(picture, start, window, (-1, -1), _REFINE_UNTIL)
    return Corners(np.arange(len(start)), np.asarray(refined, float).reshape(-1, 2))
