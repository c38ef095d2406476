"""The tumble estimator's errors on three renderers' sequences, with every run counted.

Seeds from 2000 were not used for tuning. POV-Ray's sequences need `povray`, and the reference
meshes FLATSAT_REFERENCE_DATA.
"""

import os
import shutil
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np

from benchmarks.figures import Figure
from benchmarks.tumble_povray import povray_frames
from benchmarks.tumble_scenes import random_scene, texture
from hil.optics.lidar import Lidar
from hil.optics.sequence import Tumbling, sequence, standard_camera
from hil.optics.targets import spacecraft
from vision.camera import Camera
from vision.images import grey8
from vision.mesh import Material
from vision.mesh_files import load_mesh
from vision.tumble import TumbleEstimator, estimate_tumble

SOLID_SEEDS, POVRAY_SEEDS, OWN_SEEDS = range(2000, 2040), range(2000, 2005), range(2000, 2012)
MESH_SEEDS, MESH_RADIUS_M, TILE_M = range(2100, 2106), 4.0, 6.0
RATE_DEG_S, AXIS_DEG = 0.05, 1.0
MISSED = 999.0  # the error of a run that gave no answer
MIDDLE_S = 119 / 8


def _errors(seed, found, omega_deg_s):
    if found.axis_camera is None:
        return seed, MISSED, MISSED, 0, 0, True
    rate = np.linalg.norm(omega_deg_s)
    rate_error = abs(found.rate_deg_s - rate)
    axis_error = np.degrees(np.arccos(np.clip(found.axis_camera @ omega_deg_s / rate, -1, 1)))
    sigmas = rate_error / found.rate_sigma_deg_s, axis_error / found.axis_sigma_deg
    return seed, rate_error, axis_error, *sigmas, found.ambiguous


def _spread(name, errors, limit=None):
    detail = f"median {np.median(errors):.2g}, worst {max(errors):.2g}, {len(errors)} runs"
    return Figure(f"{name}, 95th percentile", np.percentile(errors, 95), None, limit, detail)


def _figures(name, runs):
    _, rates, axes, rate_sigmas, axis_sigmas, ambiguous = np.array(runs).T
    yield _spread(f"{name}: rate error, °/s", rates, RATE_DEG_S)
    yield _spread(f"{name}: axis error, °", axes, AXIS_DEG)
    yield _spread(f"{name}: rate error in σ", rate_sigmas)
    yield _spread(f"{name}: axis error in σ", axis_sigmas)
    outside = [
        f"seed {seed}: {rate:.3f}°/s, {axis:.2f}°" + ", flagged" * bool(flagged)
        for seed, rate, axis, _, _, flagged in runs
        if rate > RATE_DEG_S or axis > AXIS_DEG
    ]
    yield Figure(f"{name}: runs outside a limit", len(outside), detail="; ".join(outside))
    yield Figure(f"{name}: runs ambiguous or not found", ambiguous.sum())


def solids() -> Iterator[Figure]:
    runs = []
    for seed in SOLID_SEEDS:
        scene = random_scene(seed)
        runs.append(_errors(seed, estimate_tumble(scene.frames(), scene.camera), scene.omega_deg_s))
    yield from _figures("solids", runs)


def povray() -> Iterator[Figure]:
    runs = []
    for seed in POVRAY_SEEDS:
        scene = random_scene(seed)
        pinhole = Camera(scene.camera.width, scene.camera.height, scene.camera.matrix)
        found = estimate_tumble(povray_frames(replace(scene, camera=pinhole)), pinhole)
        runs.append(_errors(seed, found, scene.omega_deg_s))
    yield from _figures("POV-Ray", runs)


def own() -> Iterator[Figure]:
    """The standard scene. Odd seeds nutate; every fourth is run again with the lidar."""
    camera, runs, ranges_m, tracking_s, fitting_s = standard_camera(), [], [], [], []
    for seed in OWN_SEEDS:
        craft = spacecraft(seed)
        tumbling = Tumbling.random(seed, inertia=craft.inertia_kg_m2 if seed % 2 else None)
        truth = tumbling.truths([0, MIDDLE_S])[1]
        lidar = None if seed % 4 else Lidar(seed=seed)
        frames = [f for f, _ in sequence(craft.mesh, tumbling, camera, lidar=lidar, seed=seed)]
        estimator, start_s = TumbleEstimator(camera), time.process_time()
        for frame in frames:
            estimator.add(replace(frame, points_m=None))
        tracking_s.append(time.process_time() - start_s)
        runs.append(_errors(seed, estimator.estimate(), np.degrees(truth.omega_rad_s)))
        fitting_s.append(time.process_time() - start_s - tracking_s[-1])
        if lidar:
            shape = estimate_tumble(frames, camera).shape
            axis = truth.omega_rad_s / np.linalg.norm(truth.omega_rad_s)
            off_m = np.cross(shape.centre_m - truth.pose.t_m, axis) if shape else MISSED
            ranges_m.append(np.linalg.norm(off_m))
    yield from _figures("flatsat", runs)
    yield _spread("with lidar: centre from the true axis, m", ranges_m)
    frame_ms, peer_ms = np.median(tracking_s) / len(frames) * 1e3, _plain_flow_ms(frames)
    detail = f"{frame_ms:.0f} ms a frame against {peer_ms:.0f} ms"
    yield Figure("tracking at 1024², over plain Lucas-Kanade", frame_ms / peer_ms, detail=detail)
    whole_s = np.median(np.add(tracking_s, fitting_s))
    detail = f"{whole_s:.1f} s, of which the fit {np.median(fitting_s):.1f} s"
    yield Figure("processor time over the sequence's 30 s", whole_s / 30, None, 0.5, detail)


def reference_meshes(folder: Path) -> Iterator[Figure]:
    """Other people's meshes in the standard scene, painted since they have no texture."""
    camera, files, runs = standard_camera(), sorted(folder.glob("*.obj")), []
    for seed in MESH_SEEDS:
        mesh = _painted(load_mesh(files[seed % len(files)]), seed)
        tumbling = Tumbling.random(seed)
        found = estimate_tumble((f for f, _ in sequence(mesh, tumbling, camera, seed=seed)), camera)
        runs.append(_errors(seed, found, np.degrees(tumbling.omega_rad_s)))
    yield from _figures("reference meshes", runs)


def _painted(mesh, seed):
    """Each face takes the texture along the axis that is nearest its normal."""
    vertices_m = (mesh.vertices_m - mesh.centre_m) * MESH_RADIUS_M / mesh.radius_m
    across = (np.abs(mesh.normals).argmax(axis=1)[:, None, None] + (1, 2)) % 3
    paint = texture("patches", np.random.default_rng(seed)).astype(np.uint8)
    return replace(
        mesh,
        vertices_m=vertices_m,
        materials=(Material(texture=np.dstack([paint] * 3)),),
        face_materials=None,
        uv=np.take_along_axis(vertices_m[mesh.faces], across, axis=2) / TILE_M,
    )


def _plain_flow_ms(frames):
    """OpenCV's corners every fourth frame, and its flow there and back, with no alignment."""
    start_s, before = time.process_time(), grey8(frames[0].image)
    for k, frame in enumerate(frames[1:]):
        if k % 4 == 0:
            points = cv2.goodFeaturesToTrack(before, 400, 0.001, 5)
        now = grey8(frame.image)
        points, _, _ = cv2.calcOpticalFlowPyrLK(before, now, points, None)
        cv2.calcOpticalFlowPyrLK(now, before, points, None)
        before = now
    return (time.process_time() - start_s) / (len(frames) - 1) * 1e3


def measure() -> Iterator[Figure]:
    cv2.setNumThreads(1)
    yield from solids()
    yield from own()
    if reference := os.environ.get("FLATSAT_REFERENCE_DATA"):
        yield from reference_meshes(Path(reference) / "meshes")
    if shutil.which("povray"):
        yield from povray()
    else:
        yield Figure("POV-Ray: runs", 0, detail="povray is not installed")
