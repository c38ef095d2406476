"""Marker poses on made images, beside OpenCV's own, and the consistency of their covariance."""

import time
from collections.abc import Iterator

import cv2
import numpy as np

from benchmarks.figures import Figure
from benchmarks.marker_scenes import facing, lens, photograph
from vision.markers import CharucoBoard, Marker, MarkerFinder
from vision.pose import Pose

SEEDS = range(1000, 1100)
CAMERA = lens()
CASES = {
    "marker, 70-190 px": (Marker(23, 0.1), (0.3, 0.8)),
    "marker, 24-48 px": (Marker(23, 0.1), (1.2, 2.4)),
    "board": (CharucoBoard(5, 7, 0.04, 0.02), (0.4, 0.6)),
}
CHI_SQUARED_99_9 = 22.5  # with 6 degrees of freedom


def _scene(pattern, ranges_m, seed):
    draw = np.random.default_rng(seed).uniform
    place_m = np.array([draw(-0.15, 0.15), draw(-0.1, 0.1), 1]) * draw(*ranges_m)
    pose = facing(pattern, place_m, draw(0, 50), draw(0, 360), draw(0, 360))
    blur_px, noise, gamma, exposure = draw([0.5, 0.005, 1, 0.5], [1.2, 0.03, 2.2, 1.3])
    return pose, photograph(pattern, pose, CAMERA, seed, blur_px, noise, gamma, exposure)


def _opencv(pattern, image):
    """As its tutorials do it, with sub-pixel corners."""
    if isinstance(pattern, CharucoBoard):
        pixels, ids, _, _ = cv2.aruco.CharucoDetector(pattern.opencv()).detectBoard(image)
        if ids is None or len(ids) < 6:
            return None
        points_m, method = pattern.corners_m[ids.ravel()], cv2.SOLVEPNP_ITERATIVE
    else:
        parameters = cv2.aruco.DetectorParameters()
        parameters.cornerRefinementMethod = cv2.aruco.CORNER_REFINE_SUBPIX
        codes = cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_6X6_250)
        corners, _, _ = cv2.aruco.ArucoDetector(codes, parameters).detectMarkers(image)
        if not corners:
            return None
        points_m, pixels, method = pattern.corners_m, corners[0], cv2.SOLVEPNP_IPPE_SQUARE
    _, turn, shift = cv2.solvePnP(points_m, pixels, CAMERA.matrix, CAMERA.distortion, flags=method)
    return Pose.from_rotation_vector(turn, shift)


def _errors(pose, truth):
    return pose.angle_to_deg(truth), 100 * np.linalg.norm(pose.t_m - truth.t_m) / truth.range_m


def _summary(errors, seconds):
    (median_deg, median), (high_deg, high) = np.percentile(errors, [50, 95], axis=0)
    return (
        f"{len(errors)} found, {median_deg:.2f}/{high_deg:.2f} deg, {median:.2f}/{high:.2f}% "
        f"(median/95th), {seconds / len(SEEDS) * 1000:.0f} ms"
    )


def measure() -> Iterator[Figure]:
    cv2.setNumThreads(1)
    for name, (pattern, ranges_m) in CASES.items():
        finder = MarkerFinder(pattern, CAMERA)
        ours, theirs, surprises, seconds = [], [], [], np.zeros(2)
        for seed in SEEDS:
            truth, image = _scene(pattern, ranges_m, seed)
            start_s = time.process_time()
            fix = finder.find(image)
            between_s = time.process_time()
            peer = _opencv(pattern, image)
            seconds += np.diff([start_s, between_s, time.process_time()])
            if peer:
                theirs.append(_errors(peer, truth))
            if fix.found:
                ours.append(_errors(fix.pose, truth))
            if fix.found and not fix.ambiguous:
                step = fix.pose.step_to(truth)
                surprises.append(step @ np.linalg.solve(fix.covariance, step))
        yield Figure(
            f"{name}: position error over OpenCV's",
            np.median(ours, axis=0)[1] / np.median(theirs, axis=0)[1],
            at_most=1.1,
            detail=f"{_summary(ours, seconds[0])}; OpenCV {_summary(theirs, seconds[1])}",
        )
        yield Figure(
            f"{name}: poses outside their covariance",
            sum(surprise > CHI_SQUARED_99_9 for surprise in surprises),
            at_most=1,
            detail=f"of {len(surprises)} unambiguous; mean chi-squared {np.mean(surprises):.1f}",
        )
