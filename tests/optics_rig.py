"""Simple shapes, and a ray caster that shares nothing with the rasteriser."""

import numpy as np
import trimesh

from hil.optics.renderer import Renderer
from hil.optics.scene import Scene
from hil.optics.sensor import Sensor
from vision.camera import Camera
from vision.mesh import Material, Mesh
from vision.pose import Pose

WHITE = Material((1.0, 1.0, 1.0))
BEHIND = np.array([0.0, 0.0, -1.0])
CAMERA = Camera.from_field_of_view(128, 96, 50)


def at(x, y, z, turn=(0, 0, 0)):
    return Pose.from_rotation_vector(turn, [x, y, z])


def plate(width, height=None, material=WHITE, repeats=1):
    corners = np.array([[0, 0], [1, 0], [1, 1], [0, 1]], float)
    faces = np.array([[0, 1, 2], [0, 2, 3]], np.int32)
    vertices = np.column_stack([(corners - 0.5) * (width, height or width), np.zeros(4)])
    return Mesh(vertices, faces, (material,), uv=corners[faces] * repeats)


def solid(shape, material=WHITE):
    return Mesh(np.array(shape.vertices), np.array(shape.faces, np.int32), (material,))


def ball(radius, material=WHITE, subdivisions=4):
    return solid(trimesh.creation.icosphere(subdivisions, radius), material)


def soup(seed, count=30):
    """Triangles that cut through each other."""
    vertices = np.random.default_rng(seed).uniform(-1, 1, (3 * count, 3))
    return Mesh(vertices, np.arange(3 * count, dtype=np.int32).reshape(-1, 3), (WHITE,))


def radiance(bodies, sun=BEHIND, camera=CAMERA, sensor=None, gain=1.0, **scene):
    """From a perfect sensor, whose full scale is 1 / `gain`."""
    chip = Sensor.ideal(**{"exposure_s": Sensor.ideal().exposure_s * gain} | (sensor or {}))
    scene = Scene(bodies, np.array(sun, float), **{"ambient": 0.0, "stars": None} | scene)
    return Renderer(camera, chip).render(scene) / 65535 / gain


def rays(camera=CAMERA, samples=1):
    """Rows × columns × (x, y, 1), through `samples`² points in each pixel."""
    x, y = (
        (np.arange(side * samples) + 0.5) / samples - 0.5 for side in (camera.width, camera.height)
    )
    return (
        np.dstack([*np.meshgrid(x, y), np.ones((len(y), len(x)))]) @ np.linalg.inv(camera.matrix).T
    )


def cast(mesh, pose, directions, origins=0.0):
    """Möller and Trumbore: the multiple of each direction that meets a face, and that face."""
    nearest, face = np.full(directions.shape[:-1], np.inf), np.full(directions.shape[:-1], -1)
    for number, (a, b, c) in enumerate(pose.apply(mesh.vertices_m)[mesh.faces]):
        p, q = np.cross(directions, c - a), np.cross(origins - a, b - a)
        with np.errstate(divide="ignore", invalid="ignore"):
            scale = 1 / (p @ (b - a))
            u, v = (p * (origins - a)).sum(-1) * scale, (directions * q).sum(-1) * scale
            t = q @ (c - a) * scale
            hit = (u >= 0) & (v >= 0) & (u + v <= 1) & (t > 1e-6) & (t < nearest)
        nearest[hit], face[hit] = t[hit], number
    return nearest, face


def centroid(image):
    y, x = np.indices(image.shape)
    return np.array([(x * image).sum(), (y * image).sum()]) / image.sum()
