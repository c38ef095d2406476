"""Tumbling solids, drawn without any of flatsat's optics, for judging the tumble estimator.

A box is drawn by warping its faces; the other solids by casting one ray a pixel, with no
antialiasing. The motion comes from SciPy's integrator.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import cv2
import numpy as np
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from vision.camera import Camera
from vision.frame import Frame

# Kind, half sides and middle of each part; every solid has a radius of about 1.
SOLIDS = {
    "box": [("box", (0.7, 0.55, 0.45), (0, 0, 0))],
    "sphere": [("ball", (1, 1, 1), (0, 0, 0))],
    "ellipsoid": [("ball", (1.1, 0.8, 0.6), (0, 0, 0))],
    "cylinder": [("can", (0.55, 0.55, 0.85), (0, 0, 0))],
    "satellite": [
        ("box", (0.35, 0.35, 0.45), (0, 0, 0)),
        ("box", (1.15, 0.02, 0.3), (0, 0, 0)),
        ("ball", (0.25, 0.12, 0.25), (0, 0.45, 0.1)),
    ],
}
TEXTURES = ("clouds", "patches", "cells")
BACKDROPS = ("black", "stars", "earth", "passing earth")
_TEXELS = 256


@dataclass(frozen=True)
class Scene:
    """Vectors are in the camera frame at the middle of the sequence."""

    omega_deg_s: tuple
    solid: str = "box"
    texture: str = "patches"
    backdrop: str = "black"
    camera: Camera = field(default_factory=lambda: Camera.from_field_of_view(256, 256, 30))
    centre_m: tuple = (0, 0, 5)
    velocity_m_s: tuple = (0, 0, 0)
    moments: tuple = (1, 1, 1)
    camera_deg_s: tuple = (0, 0, 0)
    sun: tuple | None = (0.4, -0.3, -0.87)
    noise: float = 1.0
    jpeg: int | None = None
    lidar: bool = False
    duration_s: float = 30.0
    fps: float = 4.0
    seed: int = 0

    @property
    def times_s(self):
        return np.arange(round(self.duration_s * self.fps)) / self.fps

    def attitudes(self):
        """Of the camera."""
        turns = np.outer(self.times_s - self.times_s.mean(), np.radians(self.camera_deg_s))
        return Rotation.from_rotvec(turns).as_matrix()

    def motion(self):
        """Each frame's rotation, position and angular velocity, along that frame's camera axes."""
        start = Rotation.random(random_state=self.seed).as_matrix()
        moments = np.array(self.moments, float)

        def slope(_, state):
            turn, omega = state[:9].reshape(3, 3), state[9:]
            return np.append(np.cross(turn, omega), np.cross(moments * omega, omega) / moments)

        times = self.times_s - self.times_s.mean()
        first = np.append(start, start.T @ np.radians(self.omega_deg_s))
        back, on = (
            solve_ivp(slope, (0, end), first, dense_output=True, rtol=1e-9, atol=1e-11).sol
            for end in (times[0], times[-1])
        )
        for t, camera in zip(times, self.attitudes(), strict=True):
            state = (back if t < 0 else on)(t)
            turn = camera.T @ state[:9].reshape(3, 3)
            centre = np.add(self.centre_m, np.multiply(self.velocity_m_s, t))
            yield turn, camera.T @ centre, turn @ state[9:]

    def frames(self) -> Iterator[Frame]:
        random, camera = np.random.default_rng(self.seed), self.camera
        textures = [texture(self.texture, random) for _ in range(6)]
        grid = np.mgrid[: camera.height, : camera.width][::-1].reshape(2, -1).T.astype(float)
        rays = np.column_stack([camera.normalise(grid), np.ones(len(grid))]).astype(np.float32)
        rays /= np.linalg.norm(rays, axis=1, keepdims=True)
        sky = _sky(self.backdrop, camera, random)
        flow_px_s = random.normal(0, 3, 2) * (self.backdrop == "passing earth")
        grain = random.standard_normal(2 * len(grid), np.float32) * self.noise
        shots = zip(self.times_s, self.motion(), self.attitudes(), strict=True)
        for t_s, (turn, centre, _), attitude in shots:
            slide = np.column_stack([np.eye(2), flow_px_s * t_s])
            slid = camera.matrix @ attitude.T @ np.linalg.inv(camera.matrix)
            slid = slid @ np.vstack([slide, [0, 0, 1]])
            image = cv2.warpPerspective(sky, slid, sky.shape[::-1], borderMode=cv2.BORDER_REFLECT)
            sun = None if self.sun is None else np.array(self.sun) @ attitude @ turn
            points_m = None
            if self.solid == "box" and not (camera.distorts or self.lidar):
                _warp_box(image, camera, turn, centre, textures, sun)
            else:
                hits = _cast(image, rays, SOLIDS[self.solid], turn, centre, textures, sun)
                if self.lidar:
                    hits = hits[random.permutation(len(hits))[:1500]]
                    ranges = np.linalg.norm(hits, axis=1, keepdims=True)
                    points_m = hits * (1 + random.normal(0, 0.02, ranges.shape) / ranges)
            image += grain[random.integers(len(grid)) :][: len(grid)].reshape(image.shape)
            image = np.rint(image).clip(0, 255).astype(np.uint8)
            if self.jpeg:
                _, packed = cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, self.jpeg])
                image = cv2.imdecode(packed, cv2.IMREAD_GRAYSCALE)
            yield Frame(float(t_s), image, points_m)


def random_scene(seed: int) -> Scene:
    """A quarter spin along the line of sight, a quarter across it, and a third at 0.5°/s."""
    random = np.random.default_rng(seed)
    width, height = [(512, 512), (640, 480)][random.integers(2)]
    camera = Camera.from_field_of_view(width, height, random.choice([8, 20, 30, 45, 60]))
    if random.random() < 0.25:
        camera = Camera(width, height, camera.matrix, np.array([-0.2, 0.08, 1e-3, -1e-3, 0]))
    range_m = camera.focal_px / random.uniform(80, 170)
    centre = np.append(random.uniform(-60, 60, 2) / camera.focal_px, 1) * range_m
    axis = random.normal(size=3)
    if (kind := seed % 4) == 0:
        axis = np.array([0, 0, np.sign(axis[2])])
    elif kind == 1:
        axis[2] = 0
    rate = 0.5 if seed % 3 == 0 else random.uniform(0.5, 6)
    sun = np.append(random.normal(0, 0.5, 2), -1)
    return Scene(
        omega_deg_s=tuple(axis / np.linalg.norm(axis) * rate),
        solid=list(SOLIDS)[seed % len(SOLIDS)],
        texture=random.choice(TEXTURES),
        backdrop=random.choice(BACKDROPS),
        camera=camera,
        centre_m=tuple(centre),
        velocity_m_s=tuple(random.normal(0, 0.006, 3) * (random.random() < 0.35)),
        moments=tuple(random.uniform(1, 2, 3)) if random.random() < 0.2 else (1, 1, 1),
        sun=tuple(sun / np.linalg.norm(sun)) if random.random() < 0.8 else None,
        noise=random.uniform(0.5, 4),
        jpeg=int(random.integers(60, 95)) if random.random() < 0.3 else None,
        seed=seed,
    )


def texture(kind: str, random: np.random.Generator) -> np.ndarray:
    if kind == "plain":
        return np.full((_TEXELS, _TEXELS), 180, np.float32)
    image = _clouds((_TEXELS, _TEXELS), (2.5, 6, 14), random) * 45 + 140
    if kind == "patches":
        for x, y, w, h in random.integers((0, 0, 6, 6), (_TEXELS, _TEXELS, 40, 40), (110, 4)):
            image[y : y + h, x : x + w] = random.uniform(30, 250)
    elif kind == "cells":
        y, x = np.mgrid[:_TEXELS, :_TEXELS]
        image = np.where((x % 16 < 3) | (y % 32 < 3), 220, 60 + (image - 140) / 10)
    return cv2.GaussianBlur(image.clip(10, 255).astype(np.float32), (0, 0), 0.8)


def _clouds(shape, scales_px, random):
    layers = [cv2.GaussianBlur(random.standard_normal(shape), (0, 0), s) * s for s in scales_px]
    return sum(layers) / sum(layers).std()


def _sky(kind, camera, random):
    sky = np.zeros((camera.height, camera.width))
    if kind == "stars":
        sky.flat[random.integers(sky.size, size=150)] = random.uniform(200, 1500, 150)
        sky = cv2.GaussianBlur(sky, (0, 0), 0.9)
    elif kind != "black":
        sky = _clouds(sky.shape, (1.5, 4, 10), random) * 35 + 110
    return sky.astype(np.float32)


def _warp_box(image, camera, turn, centre, textures, sun):
    half = np.array(SOLIDS["box"][0][1])
    square = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    for face, picture in enumerate(textures):
        normal, u, v = np.roll(np.eye(3), -(face // 2), axis=0)
        normal = normal * (-1) ** face
        corners = ((normal + square @ [u, v]) * half) @ turn.T + centre
        if turn @ normal @ corners[0] < 0:
            pixels = corners @ camera.matrix.T
            warp = cv2.getPerspectiveTransform(
                np.float32((square + 1) * (_TEXELS - 1) / 2),
                np.float32(pixels[:, :2] / pixels[:, 2:]),
            )
            light = 1 if sun is None else 0.15 + 0.85 * max(normal @ sun, 0)
            image *= 1 - cv2.warpPerspective(np.ones_like(picture), warp, image.shape[::-1])
            image += cv2.warpPerspective(picture * float(light), warp, image.shape[::-1])


def _cast(image, rays, parts, turn, centre, textures, sun):
    """Draws the parts, with shadows and glints, and returns the points that the rays meet."""
    range_m = np.linalg.norm(centre)
    near = np.flatnonzero(rays @ np.float32(centre / range_m) > np.sqrt(1 - (1.22 / range_m) ** 2))
    eye, looks = (-centre @ turn)[:, None], turn.T @ rays[near].T
    depths = np.array([_meet(part, eye, looks) for part in parts])
    for index, (kind, half, middle) in enumerate(parts):
        own = np.isfinite(depths[index]) & (depths[index] == depths.min(axis=0))
        if not own.any():
            continue
        points = eye + looks[:, own] * depths[index, own]
        unit = (points - np.array(middle)[:, None]) / np.array(half)[:, None]
        axis, each = np.abs(unit).argmax(axis=0), np.arange(own.sum())
        major = unit[axis, each]
        u, v = unit[(axis + 1) % 3, each] / abs(major), unit[(axis + 2) % 3, each] / abs(major)
        x = (u + 1) * (_TEXELS - 1) / 2 + _TEXELS * (2 * axis + (major < 0))
        shade = _sample(np.hstack(textures), x, (v + 1) * (_TEXELS - 1) / 2)
        if sun is not None:
            normals = np.eye(3)[:, axis] * np.sign(major)
            if kind != "box":
                curved = unit / np.array(half)[:, None] * [[1], [1], [kind == "ball"]]
                curved /= np.linalg.norm(curved, axis=0) + 1e-12
                normals = np.where((kind == "can") & (axis == 2), normals, curved)
            lit = np.maximum(sun @ normals, 0)
            for other in parts[:index] + parts[index + 1 :]:
                lit *= np.isinf(_meet(other, points + 1e-4 * normals, sun[:, None]))
            halfway = sun[:, None] - looks[:, own]
            glint = ((halfway * normals).sum(axis=0) / np.linalg.norm(halfway, axis=0)).clip(0)
            shade = shade * (0.08 + 0.92 * lit) + 150 * glint**200 * (lit > 0)
        image.flat[near[own]] = shade
    met = np.isfinite(depths.min(axis=0))
    return rays[near[met]] * depths.min(axis=0)[met, None]


def _sample(picture, x, y):
    rows = -(-len(x) // 1024)  # remap takes no side above 32,767
    maps = [np.resize(np.float32(a), (rows, 1024)) for a in (x, y)]
    return cv2.remap(picture, *maps, cv2.INTER_LINEAR).ravel()[: len(x)]


def _meet(part, origins, looks):
    """How far along each ray, one a column, the part is; infinite for a miss."""
    kind, half, middle = part
    half = np.array(half)[:, None]
    o, d = (origins - np.array(middle)[:, None]) / half, looks / half + 1e-12
    curved = {"box": 0, "can": 2, "ball": 3}[kind]
    enter, leave = -np.inf, np.inf
    if curved:
        a, b, c = ((p[:curved] * q[:curved]).sum(axis=0) for p, q in ((d, d), (o, d), (o, o)))
        square = b * b - a * (c - 1)
        root = np.sqrt(np.abs(square)) * np.sign(square)
        enter, leave = (-b - root) / a, (-b + root) / a
    for i in range(curved, 3):
        middle_t, half_t = -o[i] / d[i], 1 / np.abs(d[i])
        enter, leave = np.maximum(enter, middle_t - half_t), np.minimum(leave, middle_t + half_t)
    return np.where((enter < leave) & (enter > 0), enter, np.inf)
