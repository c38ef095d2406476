"""Speed, accuracy and honesty of model-based tracking, on spacecraft and seeds not used to tune."""

import json
import os
import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import cv2
import numpy as np
from scipy.stats import chi2

from benchmarks.figures import Figure
from benchmarks.tracking_scenes import CAMERA, Shot, clip, first_guess
from hil.optics.targets import NAMES, random_spacecraft, target
from vision.camera_files import load_camera
from vision.frame import Frame
from vision.images import grey8, read_image
from vision.mesh import Mesh
from vision.mesh_files import load_mesh
from vision.pose import Pose, PoseFix
from vision.tracking import Tracker, acquire_from_points

FIRST_SEED = 1000
SCENES = 120
SEARCHED_SCENES = 40
CLIPS, CLIP_FRAMES = 6, 25
WRONG_BY_DEG = 40
STARTS = 10
SENSORS = {"image": {"points_m": None}, "image and lidar": {}, "lidar": {"image": None}}
# What a settled filter would give.
PREDICTION_SIGMAS = np.array([*np.radians([0.2] * 3), 0.01, 0.01, 0.05])

Scene = tuple[Mesh, int, Shot]


def measure() -> Iterator[Figure]:
    cv2.setNumThreads(1)
    yield from _speed()
    seeds = range(FIRST_SEED, FIRST_SEED + SCENES)
    scenes = [(mesh := _mesh(seed), seed, clip(mesh, seed)[0]) for seed in seeds]
    for sensors in SENSORS:
        yield from _first_frames(scenes, sensors)
        yield _wrong_starts(scenes[:SEARCHED_SCENES], sensors)
    yield from _acquisition(scenes[:SEARCHED_SCENES])
    if folder := os.environ.get("FLATSAT_REFERENCE_DATA"):
        yield from _speed_ue_cube(Path(folder) / "pose")


def _mesh(seed: int) -> Mesh:
    """One in four is a bundled target."""
    return random_spacecraft(seed) if seed % 4 else target(NAMES[seed // 12 % len(NAMES)])


def _only(frame: Frame, sensors: str) -> Frame:
    return replace(frame, **SENSORS[sensors])


def _nees(fix: PoseFix, truth: Pose) -> float:
    error = fix.pose.step_to(truth)
    return float(error @ np.linalg.solve(fix.covariance, error))


def _is_wrong(fix: PoseFix, truth: Pose) -> bool:
    """Confidently so."""
    if not fix.found or fix.ambiguous:
        return False
    shift = np.linalg.norm(fix.pose.t_m - truth.t_m) / truth.range_m
    return bool(fix.pose.angle_to_deg(truth) > 5 or shift > 0.05)


def _spread(name: str, values: list[float], at_most: float) -> Figure:
    detail = f"median {np.median(values):.3g}, worst {max(values):.3g}"
    return Figure(f"{name}, 95%", np.percentile(values, 95), at_most=at_most, detail=detail)


def _first_frames(scenes: list[Scene], sensors: str) -> Iterator[Figure]:
    fixes = [
        (Tracker(mesh, CAMERA).track(_only(frame, sensors), first_guess(truth, seed)), truth)
        for mesh, seed, (frame, truth) in scenes
    ]
    found = [(fix, truth) for fix, truth in fixes if fix.found]
    detail = f"of {len(fixes)}; {sum(fix.ambiguous for fix, _ in found)} ambiguous"
    yield Figure(f"{sensors}: share found", len(found) / len(fixes), at_least=0.95, detail=detail)
    yield _spread(f"{sensors}: degrees", [f.pose.angle_to_deg(truth) for f, truth in found], 1)
    shifts_m = [np.linalg.norm(fix.pose.t_m - truth.t_m) for fix, truth in found]
    yield _spread(f"{sensors}: metres at 20 m", shifts_m, 0.2 if sensors == "image" else 0.05)
    nees = np.array([_nees(fix, truth) for fix, truth in found])
    detail = (
        f"median {np.median(nees):.1f}; {np.mean(nees > chi2.ppf(0.99, 6)):.1%} over the 99% bound"
    )
    yield Figure(f"{sensors}: mean NEES (6 is ideal)", nees.mean(), at_most=9, detail=detail)


def _wrong_starts(scenes: list[Scene], sensors: str) -> Figure:
    right = wrong = 0
    for mesh, seed, (frame, truth) in scenes:
        step = truth.step_to(first_guess(truth, seed))
        step[:3] *= np.radians(WRONG_BY_DEG) / np.linalg.norm(step[:3])
        fix = Tracker(mesh, CAMERA).track(_only(frame, sensors), truth.moved(step))
        right += fix.found and fix.pose.angle_to_deg(truth) < 5
        wrong += _is_wrong(fix, truth)
    name = f"{sensors}: confidently wrong from {WRONG_BY_DEG}° off"
    return Figure(name, wrong, at_most=0, detail=f"of {len(scenes)}; {right} recovered")


def _acquisition(scenes: list[Scene]) -> Iterator[Figure]:
    took_s, right, wrong, ambiguous = [], 0, 0, 0
    for mesh, _, (frame, truth) in scenes:
        start_s = time.process_time()
        fix = acquire_from_points(mesh, frame.points_m)
        took_s.append(time.process_time() - start_s)
        right += fix.found and min(p.angle_to_deg(truth) for p in (fix.pose, *fix.alternatives)) < 2
        wrong += _is_wrong(fix, truth)
        ambiguous += fix.ambiguous
    detail = f"of {len(scenes)}; {ambiguous} ambiguous"
    yield Figure("lidar acquisition: share right", right / len(scenes), at_least=0.9, detail=detail)
    yield Figure("lidar acquisition: confidently wrong", wrong, at_most=0)
    yield _spread("lidar acquisition: seconds", took_s, 2)


def _speed_ue_cube(folder: Path) -> Iterator[Figure]:
    mesh, camera = load_mesh(folder / "cubesat.stl", "cm"), load_camera(folder / "camera.json")
    for label in json.loads((folder / "labels.json").read_text()):
        truth = Pose.from_quaternion(label["q_vbs2tango_true"], label["r_Vo2To_vbs_true"])
        frame = Frame(0, read_image(folder / f"{label['filename']}.png"))
        guesses = [first_guess(truth, FIRST_SEED + i) for i in range(STARTS)]
        fixes = [Tracker(mesh, camera).track(frame, guess) for guess in guesses]
        poses = [fix.pose for fix in fixes if fix.found]
        angles = [pose.angle_to_deg(truth) for pose in poses] or [np.nan]
        ranges = [abs(pose.range_m / truth.range_m - 1) for pose in poses] or [np.nan]
        detail = (
            f"worst {max(angles):.2f}°; range {np.median(ranges):.2%}, worst {max(ranges):.2%}; "
            f"{len(poses)} of {STARTS} found, {sum(fix.ambiguous for fix in fixes)} ambiguous"
        )
        yield Figure(f"{label['filename']}: median degrees", np.median(angles), detail=detail)


def _speed() -> Iterator[Figure]:
    seeds = range(FIRST_SEED, FIRST_SEED + CLIPS)
    clips = [(mesh := _mesh(seed), clip(mesh, seed, CLIP_FRAMES)) for seed in seeds]
    _follow(*clips[0], "image and lidar", filtered=False)  # Compiles.
    peer_s = np.mean([lucas_kanade_s(shots) for _, shots in clips])
    for sensors in SENSORS:
        for filtered in (True, False):
            runs = [_follow(mesh, shots, sensors, filtered) for mesh, shots in clips]
            each_s = np.mean([took_s for took_s, _ in runs])
            errors = [each for _, each in runs]
            lost = CLIPS * (CLIP_FRAMES - 1) - sum(map(len, errors))
            start = "a filter" if filtered else "the last pose"
            detail = (
                f"{each_s / peer_s:.1f} × OpenCV Lucas-Kanade's {peer_s * 1e3:.1f} ms; {lost} lost"
            )
            yield Figure(
                f"{sensors}, from {start}: frames/s", 1 / each_s, at_least=20, detail=detail
            )
            if filtered:
                lags = {lag: _correlation(errors, lag) for lag in (1, 4, 12)}
                detail = f"{lags[4]:.2f} after 1 s, {lags[12]:.2f} after 3 s"
                yield Figure(f"{sensors}: errors' correlation, next frame", lags[1], detail=detail)


def _follow(
    mesh: Mesh, shots: list[Shot], sensors: str, filtered: bool
) -> tuple[float, np.ndarray]:
    """Seconds a frame, and the errors in sigmas."""
    tracker, random = Tracker(mesh, CAMERA), np.random.default_rng(0)
    pose, took_s, errors = shots[0].truth, 0.0, []
    for frame, truth in shots[1:]:
        if filtered:
            pose = truth.moved(random.normal(0, PREDICTION_SIGMAS))
        start_s = time.process_time()
        fix = tracker.track(
            _only(frame, sensors), pose, np.diag(PREDICTION_SIGMAS**2) if filtered else None
        )
        took_s += time.process_time() - start_s
        if fix.found:
            pose = fix.pose
            errors.append(pose.step_to(truth) / np.sqrt(fix.covariance.diagonal()))
    return took_s / (len(shots) - 1), np.reshape(errors, (-1, 6))


def _correlation(runs: list[np.ndarray], lag: int) -> float:
    early, late = (np.vstack([run[part] for run in runs]) for part in (np.s_[:-lag], np.s_[lag:]))
    return float((early * late).sum() / np.sqrt((early**2).sum() * (late**2).sum()))


def lucas_kanade_s(shots: list[Shot]) -> float:
    """To find up to 500 corners in one frame and follow them into the next; it gives no pose."""
    images = [grey8(frame.image) for frame, _ in shots]
    start_s = time.process_time()
    for before, after in pairwise(images):
        corners = cv2.goodFeaturesToTrack(before, 500, 0.01, 5)
        cv2.calcOpticalFlowPyrLK(before, after, corners, None)
    return (time.process_time() - start_s) / (len(images) - 1)
