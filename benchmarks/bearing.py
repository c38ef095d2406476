"""Accuracy of the bearing to a distant target, against range: `python -m benchmarks.bearing`."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache

import cv2
import numpy as np

from benchmarks.figures import Figure
from flatsat_core.kernel import Floats
from hil.optics.renderer import Renderer, Sensor
from hil.optics.scene import EARTH_RADIUS_M, Earth, Scene, axes_about, unit
from hil.optics.sequence import standard_camera
from hil.optics.targets import random_spacecraft
from vision.bearing import Bearing, Expected, angle_rad, find_bearing
from vision.bearing_tracker import BearingTracker
from vision.frame import Frame, Image
from vision.pose import Pose

SEEDS = range(1000, 1030)
RANGES_M = (120, 300, 1_000, 10_000, 100_000, 300_000)
CLUTTERED_RANGES_M = (300, 3_000)
_UNAIDED_WITHIN_M = 1_000  # Farther off, one frame cannot tell the target from a star.
CAMERA = standard_camera()
_MOST_PHASE_DEG = 120
_PREDICTION_DEG = 0.7  # The most by which the predicted direction is off.
_HITS = 20
_ALTITUDE_M = 700e3
_EARTH_RAD = float(np.arcsin(EARTH_RADIUS_M / (EARTH_RADIUS_M + _ALTITUDE_M)))
_CHI2_99 = 9.21  # With two degrees of freedom.
_WRONG_PX = 3.0  # Beyond the body's own radius.
_craft = cache(random_spacecraft)


@dataclass(frozen=True)
class Trial:
    scene: Scene
    truth: Floats
    expected: Expected


def trial(seed: int, range_m: float, limb_deg: float | None = None) -> Trial:
    """`limb_deg` is the target's height above the Earth's limb; negative is before the Earth."""
    random = np.random.default_rng([seed, range_m])
    mesh, truth = _craft(seed), unit([*random.uniform(-0.35, 0.35, 2), 1])

    def off(direction: Floats, angle_rad: float) -> Floats:
        turn = random.uniform(0, 2 * np.pi)
        across = np.sin(angle_rad) * np.array([np.cos(turn), np.sin(turn)])
        return np.asarray(np.append(across, np.cos(angle_rad)) @ axes_about(direction))

    sun = off(-truth, np.arccos(random.uniform(np.cos(np.radians(_MOST_PHASE_DEG)), 1)))
    stars, turn = (Pose.from_quaternion(random.normal(size=4), truth * range_m) for _ in range(2))
    earth = None
    while limb_deg is not None and (earth is None or earth.centre_m @ sun > 0):
        sun = off(-truth, np.radians(random.uniform(0, _MOST_PHASE_DEG)))
        earth = Earth.towards(off(truth, _EARTH_RAD + np.radians(limb_deg)), _ALTITUDE_M)
    expected = Expected(
        direction=off(truth, np.radians(_PREDICTION_DEG) * np.sqrt(random.random())),
        size_rad=2 * mesh.radius_m / range_m,
        sun=sun,
        earth=earth and (earth.centre_m, _EARTH_RAD),
    )
    return Trial(Scene([(mesh, turn)], sun, earth=earth, stars=stars.rotation), truth, expected)


def struck(image: Image, random: np.random.Generator) -> Image:
    """With particle tracks up to 8 pixels long."""
    for start in random.integers(0, CAMERA.width, (_HITS, 2)):
        track = np.zeros(image.shape, np.uint8)
        cv2.line(track, start.tolist(), (start + random.integers(-8, 9, 2)).tolist(), [1])
        at = np.nonzero(track)
        added = random.uniform(0.3, 1, len(at[0])) * random.uniform(0.05, 1) * 65535
        image[at] = np.minimum(image[at] + added, 65535).astype(np.uint16) & 0xFFF0
    return image


def picture(scene: Scene, seed: int) -> Image:
    return struck(_renderer().render(scene), np.random.default_rng(seed))


@cache
def _renderer() -> Renderer:
    return Renderer(CAMERA, Sensor(hot_pixels=1e-4))


def _figures(name: str, results: list[tuple[Trial, Bearing]]) -> Iterator[Figure]:
    sure = [(case, fix) for case, fix in results if fix.found and not fix.ambiguous]
    errors = np.array([angle_rad(fix.direction, case.truth) for case, fix in sure])
    bounds = [case.expected.size_rad / 2 + _WRONG_PX / CAMERA.focal_px for case, _ in sure]
    detail = f"of {len(results)}: {len(sure)} found, {sum(errors > bounds)} of them wrong, "
    detail += f"{sum(fix.ambiguous for _, fix in results)} ambiguous"
    if not sure:
        yield Figure(f"{name}: found", 0, detail=detail)
        return
    squares = np.array([_squared_sigmas(fix, case.truth) for case, fix in sure])
    median, high = np.degrees(np.percentile(errors, [50, 95]))
    detail += f"; p95 {high:.2g}°; mean NEES {squares.mean():.1f}"
    detail += f", {sum(squares > _CHI2_99)} outside the 99% ellipse"
    yield Figure(f"{name}: median error, °", median, detail=detail)


def _squared_sigmas(fix: Bearing, truth: Floats) -> float:
    across = axes_about(fix.direction)[:2]
    error = across @ truth
    return float(error @ np.linalg.solve(across @ fix.covariance @ across.T, error))


def _among_stars(seed: int) -> tuple[Trial, Bearing]:
    """Three seconds of a star-like target that crosses at 0.2°/s, while the camera turns."""
    case, tracker = trial(seed, 200_000), BearingTracker(CAMERA)
    renderer = Renderer(CAMERA, Sensor(exposure_s=0.05, hot_pixels=1e-4), seed)
    (mesh, start), random = case.scene.bodies[0], np.random.default_rng(seed)
    drift, slew = (np.radians(0.2) * axes_about(case.truth)[axis] for axis in (0, 1))
    for t_s in np.arange(12) / 4:
        view = Pose.from_rotation_vector(slew * t_s, np.zeros(3))
        pose = view @ Pose.from_rotation_vector(drift * t_s, np.zeros(3)) @ start
        stars = view.rotation @ case.scene.stars
        image = struck(
            renderer.render(replace(case.scene, bodies=[(mesh, pose)], stars=stars)), random
        )
        error = Pose.from_rotation_vector(random.normal(0, 3e-4, 3), np.zeros(3)).rotation
        fix = tracker.add(Frame(t_s, image), error @ stars.T)
    return replace(case, truth=unit(pose.t_m)), fix


def measure(seeds: range = SEEDS) -> Iterator[Figure]:
    cv2.setNumThreads(1)
    _renderer.cache_clear()
    settings = [("sky", range_m, None) for range_m in RANGES_M]
    settings += [("5° above the limb", 3_000, 5)]
    settings += [("before the Earth", range_m, -25) for range_m in CLUTTERED_RANGES_M]
    ours_s, peer_s = [], []
    for name, range_m, limb_deg in settings:
        aided, unaided = [], []
        for seed in seeds:
            case = trial(seed, range_m, limb_deg)
            image = picture(case.scene, seed)
            aided.append((case, find_bearing(image, CAMERA, case.expected)))
            if range_m > _UNAIDED_WITHIN_M:
                continue
            start_s = time.process_time()
            unaided.append((case, find_bearing(image, CAMERA)))
            ours_s.append(time.process_time() - start_s)
            cv2.goodFeaturesToTrack(image.astype(np.float32), 300, 0.01, 3)
            peer_s.append(time.process_time() - start_s - ours_s[-1])
        yield from _figures(f"{range_m / 1000:g} km, {name}, aided", aided)
        if unaided:
            yield from _figures(f"{range_m / 1000:g} km, {name}, unaided", unaided)
    yield from _figures("200 km, by motion alone", [_among_stars(seed) for seed in seeds[::3]])

    empty = [replace(trial(seed, 1_000, 5 if seed % 2 else -25).scene, bodies=[]) for seed in seeds]
    fixes = [find_bearing(picture(scene, seed), CAMERA) for seed, scene in enumerate(empty)]
    false = sum(fix.found and not fix.ambiguous for fix in fixes)
    yield Figure("Earth and no target, unaided: found", false, detail=f"of {len(fixes)}")
    ours, peer = np.median(ours_s), np.median(peer_s)
    detail = f"{1e3 * ours:.0f} ms against {1e3 * peer:.0f} ms"
    detail += f"; p95 {1e3 * np.percentile(ours_s, 95):.0f} ms"
    yield Figure("bearing time / OpenCV's corner finder's", ours / peer, detail=detail)


if __name__ == "__main__":
    for figure in measure():
        print(figure, flush=True)
