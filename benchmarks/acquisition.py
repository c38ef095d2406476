"""How often one image gives the right pose, how often a wrong one, and how long it takes.

Scenes have seeds from 2000, and the spacecraft are random ones; none was used for tuning. The
SPEED-UE-Cube figures need FLATSAT_REFERENCE_DATA.
"""

import json
import os
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from benchmarks.figures import Figure
from hil.optics.lidar import Lidar
from hil.optics.renderer import Renderer
from hil.optics.scene import Earth, Scene, unit
from hil.optics.sensor import Sensor
from hil.optics.sequence import standard_camera
from hil.optics.targets import random_spacecraft
from vision.acquisition import Acquirer
from vision.camera import Camera
from vision.camera_files import load_camera
from vision.frame import Image
from vision.images import grey8, read_image
from vision.mesh import Material, Mesh
from vision.mesh_files import load_mesh
from vision.pose import Pose, PoseFix

FIRST_SEED = 2000
SPACECRAFT, VIEWS_EACH, CUBESAT_VIEWS = 10, 4, 48
RIGHT_DEG, RIGHT_RANGE = 10.0, 0.05
LOW_ORBIT_M, HIGH_ORBIT_M = 6e5, 3e7
CELL_M = 0.045


class Trial(NamedTuple):
    fix: PoseFix
    truth: Pose
    cpu_s: float

    def errors(self, pose: Pose | None) -> tuple[float, float]:
        """In degrees, and as a share of the range."""
        if pose is None:
            return np.inf, np.inf
        shift_m = float(np.linalg.norm(pose.t_m - self.truth.t_m))
        return pose.angle_to_deg(self.truth), shift_m / self.truth.range_m

    def right(self, pose: Pose | None) -> bool:
        angle_deg, share = self.errors(pose)
        return angle_deg < RIGHT_DEG and share < RIGHT_RANGE


def _trial(acquirer: Acquirer, image: Image, truth: Pose, points_m: Image | None = None) -> Trial:
    start_s = time.process_time()
    fix = acquirer.acquire(image, points_m)
    return Trial(fix, truth, time.process_time() - start_s)


def _scene(mesh: Mesh, seed: int, range_m: float, aside: float, phase_deg: float) -> Scene:
    """Any attitude and Sun within `phase_deg` of the camera; the Earth is behind every fourth."""
    random = np.random.default_rng(seed)
    sight = unit([*random.uniform(-aside, aside, 2), 1])
    pose = Pose.from_quaternion(random.standard_normal(4), sight * range_m)
    while -(sun := unit(random.standard_normal(3)))[2] < np.cos(np.radians(phase_deg)):
        pass
    earth = None
    if seed % 8 == 3:
        earth = Earth.towards(sight + np.append(random.normal(0, 0.08, 2), 0), HIGH_ORBIT_M)
    elif seed % 8 == 7:
        earth = Earth.towards([*random.standard_normal(2), 0.8], LOW_ORBIT_M)
    return Scene([(mesh, pose)], sun, earth=earth)


def _rates(name: str, trials: list[Trial]) -> Iterator[Figure]:
    right = [trial for trial in trials if trial.right(trial.fix.pose)]
    flagged = [trial for trial in trials if trial.fix.ambiguous]
    sure = sum(not trial.fix.ambiguous for trial in right)
    missed = sum(not trial.fix.found for trial in trials)
    listed = sum(any(map(t.right, (t.fix.pose, *t.fix.alternatives))) for t in flagged)
    detail = (
        f"of {len(trials)}: {sure} right and sure; {len(flagged)} ambiguous ({len(right) - sure}"
        f" with the best right, {listed} with the truth listed); {missed} not found"
    )
    yield Figure(f"{name}: share right", len(right) / len(trials), at_least=0.5, detail=detail)
    yield Figure(f"{name}: sure and wrong", len(trials) - sure - len(flagged) - missed, at_most=0)
    if right:
        errors = np.array([trial.errors(trial.fix.pose) for trial in right]) * [1, 100]
        for label, values in zip(
            ("attitude (deg)", "position (% of range)"), errors.T, strict=True
        ):
            detail = f"95th percentile {np.percentile(values, 95):.2f}"
            yield Figure(f"{name}: median {label}", float(np.median(values)), detail=detail)
        steps = [(t.fix.pose.step_to(t.truth), t.fix.covariance) for t in right if t.fix.pose]
        squares = [s @ np.linalg.solve(c, s) for s, c in steps if c is not None]
        detail = f"5.3 if consistent; 95th percentile {np.percentile(squares, 95):.1f} (12.6)"
        yield Figure(f"{name}: median squared sigmas", float(np.median(squares)), detail=detail)


def at_20_m() -> Iterator[Figure]:
    camera = standard_camera()
    renderer = Renderer(camera, seed=FIRST_SEED)
    plain, ranged, others, preparing_s, peer_s = [], [], [], [], []
    stranger = renderer.render(_scene(random_spacecraft(FIRST_SEED - 1), FIRST_SEED, 20, 0.1, 60))
    for craft in range(SPACECRAFT):
        mesh = random_spacecraft(FIRST_SEED + craft)
        start_s = time.process_time()
        acquirer = Acquirer(mesh, camera)
        preparing_s.append(time.process_time() - start_s)
        others.append(acquirer.acquire(stranger))  # the first also loads the kernels
        for view in range(VIEWS_EACH):
            scene = _scene(mesh, FIRST_SEED + craft * VIEWS_EACH + view, 20.0, 0.2, 135)
            image, truth = renderer.render(scene), scene.bodies[0][1]
            plain.append(_trial(acquirer, image, truth))
            if view % 2:
                ranged.append(_trial(acquirer, image, truth, Lidar().scan(scene.bodies, 0.25)))
            elif not view:
                stranger, start_s = image, time.process_time()
                cv2.SIFT.create().detectAndCompute(grey8(image), None)
                peer_s.append(time.process_time() - start_s)
    yield from _rates("20 m", plain)
    yield from _rates("20 m, lidar", ranged)
    detail = f"of {len(others)}; {sum(fix.ambiguous for fix in others)} ambiguous"
    sure = sum(fix.found and not fix.ambiguous for fix in others)
    yield Figure("another spacecraft: sure", sure, at_most=0, detail=detail)
    median_s, high_s = np.percentile([trial.cpu_s for trial in plain], [50, 95])
    detail = f"95th percentile {high_s:.2f}; {median_s / np.median(peer_s):.1f} × OpenCV's SIFT"
    yield Figure("acquisition at 1024 × 1024 (s)", float(median_s), at_most=2, detail=detail)
    yield Figure("preparing a mesh (s)", float(np.median(preparing_s)))


def _painted(mesh: Mesh, seed: int) -> Mesh:
    """With a grid of dark cells on it, which the estimator is not told of."""
    random = np.random.default_rng([seed, 1])
    texture = np.full((32, 32, 3), 255, np.uint8)
    texture[2:-2, 2:-2] = random.integers(15, 110)
    across = (np.abs(mesh.normals).argmax(axis=1)[:, None] + [1, 2]) % 3
    uv = np.take_along_axis(mesh.vertices_m[mesh.faces], across[:, None], axis=2) / CELL_M
    shade = random.uniform(0.3, 0.8)
    materials = (Material((0.8, 0.8, 0.8), texture), Material((shade, shade, shade)))
    plain = np.abs(mesh.normals).argmax(axis=1) == random.integers(3)
    return replace(mesh, materials=materials, face_materials=plain.astype(np.int32), uv=uv)


def _cubesat_views(acquirer: Acquirer, mesh: Mesh, camera: Camera) -> Iterator[Trial]:
    renderer = Renderer(camera, Sensor(bits=8), FIRST_SEED)
    for seed in range(FIRST_SEED, FIRST_SEED + CUBESAT_VIEWS):
        range_m = np.random.default_rng([seed, 2]).uniform(2, 14)
        scene = replace(_scene(_painted(mesh, seed), seed, range_m, 0.1, 105), ambient=0.0)
        yield _trial(acquirer, renderer.render(scene), scene.bodies[0][1])


def speed_ue_cube(folder: Path) -> Iterator[Figure]:
    mesh, camera = load_mesh(folder / "cubesat.stl", "cm"), load_camera(folder / "camera.json")
    acquirer, trials = Acquirer(mesh, camera), []
    for label in json.loads((folder / "labels.json").read_text()):
        truth = Pose.from_quaternion(label["q_vbs2tango_true"], label["r_Vo2To_vbs_true"])
        trial = _trial(acquirer, read_image(folder / f"{label['filename']}.png"), truth)
        angle_deg, share = trial.errors(trial.fix.pose)
        detail = f"{share:.1%} of {truth.range_m:.1f} m; {trial.fix.reason or 'sure'}"
        yield Figure(f"{label['filename']}: attitude (deg)", angle_deg, detail=detail)
        trials.append(trial)
    yield from _rates("SPEED-UE-Cube", trials)
    yield from _rates("painted cubesat", list(_cubesat_views(acquirer, mesh, camera)))


def measure() -> Iterator[Figure]:
    cv2.setNumThreads(1)
    yield from at_20_m()
    if reference := os.environ.get("FLATSAT_REFERENCE_DATA"):
        yield from speed_ue_cube(Path(reference) / "pose")


if __name__ == "__main__":
    for figure in measure():
        print(figure, flush=True)
