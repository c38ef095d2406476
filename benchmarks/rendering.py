"""Frames a second at 1024 × 1024 on one core, beside OpenCV's own rasteriser.

Ours draws whole frames: textures, shadows, anti-aliasing, the Earth, distortion, blur and noise.
OpenCV's `triangleRasterize` draws the same triangles with a colour at each vertex and no more.
"""

import time
from collections.abc import Callable, Iterator
from functools import partial

import cv2
import numpy as np
import trimesh

from benchmarks.figures import Figure
from hil.optics.lidar import Lidar
from hil.optics.renderer import Renderer
from hil.optics.scene import Body, Earth, Motion, Scene
from hil.optics.sensor import Sensor
from hil.optics.sequence import SUN, Tumbling, standard_camera
from hil.optics.targets import NAMES, target
from vision.mesh import Mesh
from vision.pose import Pose
from vision.raster import rasterise

FRAMES_PER_S = 20
_ATTITUDES = 8  # of each target
_REPEATS = 2
_CAMERA = standard_camera()
_LOW_ORBIT = Earth.towards([0, 0.3, 1], 500e3)
_FAR_M = 1000.0


def _views(meshes: list[Mesh], range_m: float, from_surface: bool = False) -> list[Body]:
    views = []
    for mesh in meshes:
        for seed in range(_ATTITUDES):
            pose = Pose(Tumbling.random(seed).pose.rotation, np.array([0, 0, range_m]))
            if from_surface:
                depth_m = rasterise(mesh, pose.moved(np.eye(6)[5] * 50), np.eye(3), 1, 1)[0][0, 0]
                pose = pose.moved(np.eye(6)[5] * (50 + range_m - float(depth_m)))
            views.append((mesh, pose))
    return views


def _times_s(work: Callable[[Body], object], views: list[Body]) -> np.ndarray:
    """The best of a few, so that neither compiling nor a mesh's preparation counts."""
    times_s = np.empty((len(views), _REPEATS))
    for i, repeat in np.ndindex(times_s.shape):
        start_s = time.process_time()
        work(views[i])
        times_s[i, repeat] = time.process_time() - start_s
    return times_s.min(axis=1)


def _frame(renderer: Renderer, earth: Earth | None, body: Body) -> object:
    spin = Motion(omega_rad_s=np.radians([0, 6, 0]))
    return renderer.render(Scene([body], SUN, earth=earth, motions=[spin]))


def _opencv(body: Body) -> object:
    mesh, pose = body
    vertices = (pose.apply(mesh.vertices_m) * [1, -1, -1]).astype(np.float32)[:, None]
    colour = np.zeros((_CAMERA.height, _CAMERA.width, 3), np.float32)
    depth = np.full(colour.shape[:2], _FAR_M, np.float32)
    settings = cv2.TriangleRasterizeSettings().setCullingMode(cv2.RASTERIZE_CULLING_NONE)
    faces, view = mesh.faces[:, None], np.eye(4)[:3]
    return cv2.triangleRasterize(
        vertices, faces, vertices, colour, depth, view, np.radians(60), 0.05, _FAR_M, settings
    )


def measure() -> Iterator[Figure]:
    cv2.setNumThreads(1)
    bundled = [target(name) for name in NAMES]
    ball = trimesh.creation.icosphere(6, 5.0)
    dense = Mesh(np.array(ball.vertices), np.array(ball.faces, np.int32))
    mono, colour = Renderer(_CAMERA), Renderer(_CAMERA, Sensor(colour=True))
    at_20_m = _views(bundled, 20)
    cases = [
        ("20 m, black sky", mono, None, at_20_m, FRAMES_PER_S),
        ("20 m, Earth", mono, _LOW_ORBIT, at_20_m, FRAMES_PER_S),
        ("3 m from the surface, Earth", mono, _LOW_ORBIT, _views(bundled, 3, True), FRAMES_PER_S),
        ("0.5 m from it, Earth", mono, _LOW_ORBIT, _views(bundled, 0.5, True), FRAMES_PER_S),
        ("10 km, stars", mono, None, _views(bundled, 10e3), FRAMES_PER_S),
        ("20 m, Earth, colour", colour, _LOW_ORBIT, at_20_m, None),
        (f"20 m, {len(dense.faces):,} faces", mono, None, _views([dense], 20)[:2], None),
    ]
    for name, renderer, earth, views, least in cases:
        ours_s, peer_s = _times_s(partial(_frame, renderer, earth), views), _times_s(_opencv, views)
        detail = (
            f"slowest view {1 / ours_s.max():.0f}; OpenCV {1 / peer_s.mean():.0f}, "
            f"ratio {peer_s.mean() / ours_s.mean():.2f}"
        )
        yield Figure(f"frames a second: {name}", 1 / ours_s.mean(), least, detail=detail)

    size = _CAMERA.width, _CAMERA.height
    ours_s = _times_s(lambda body: rasterise(*body, _CAMERA.matrix, *size), at_20_m).mean()
    peer_s = _times_s(_opencv, at_20_m).mean()
    detail = f"{ours_s * 1e3:.1f} ms against {peer_s * 1e3:.1f} ms"
    yield Figure("rasterise alone, times OpenCV's speed", peer_s / ours_s, 1, detail=detail)
    lidar = Lidar()
    scan_s = _times_s(lambda body: lidar.scan([body], 0.25), at_20_m).mean()
    yield Figure("lidar scan of 30,000 beams, ms", scan_s * 1e3)
