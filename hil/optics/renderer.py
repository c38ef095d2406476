"""The emulated camera: a scene in, an image out.

Bodies, the Earth and the Sun are drawn on a pinhole canvas, which the lens distorts and blurs.
Stars and distant bodies are then added as spots, and the sensor reads the result.
"""

import math

import numpy as np

from hil.optics.bodies import BodyPainter, points_in_view
from hil.optics.earth import paint_earth
from hil.optics.lens import Box, Lens, speeds_px_s
from hil.optics.scene import Scene
from hil.optics.sensor import Readout, Sensor, metered_exposure_s
from hil.optics.sky import paint_sun, stars
from hil.optics.spots import Spots
from vision.camera import Camera
from vision.frame import Image
from vision.raster import NEAR_M, Singles

__all__ = ["Renderer", "Sensor"]

_DISTANT_PX = 24  # a body that looks smaller is drawn enlarged, and its cells become spots
_PATCH_PX = 48
_SMEAR_PX = 1.0  # the most that anything moves between two moments of an exposure
_MAX_MOMENTS = 24


class Renderer:
    def __init__(self, camera: Camera, sensor: Sensor | None = None, seed: int = 0) -> None:
        self.camera, self.sensor = camera, sensor or Sensor()
        self.exposure_s = 0.0
        """Of the latest image."""
        self._lens = lens = Lens(camera, self.sensor.blur_px)
        self._readout = Readout(self.sensor, camera.width, camera.height, seed)
        self._painter = BodyPainter(max(lens.width, _PATCH_PX), self.sensor.colour)
        planes = 3 if self.sensor.colour else 1
        self._canvas = np.zeros((planes, lens.height, lens.width), np.float32)
        self._clear = np.ones((lens.height, lens.width), np.float32)
        self._whole = (0, 0, lens.width, lens.height)
        self._painted: Box | None = None
        self._light = np.empty((planes, camera.height, camera.width), np.float32)

    def render(self, scene: Scene) -> Image:
        """The scene is that of the middle of the exposure."""
        scene, sensor = scene.checked(), self.sensor
        near, distant = self._sort(scene)
        spots = [found for i in distant if (found := self._spots(scene, i))]
        exposure_s = sensor.exposure_s
        if exposure_s is None:
            self._expose(scene, near, spots, 0.0, 1)
            exposure_s = metered_exposure_s(sensor, self._light)
        moments = self._moments(scene, near, exposure_s)
        trailed = any(each.trail_px(exposure_s) > _SMEAR_PX / 2 for each in spots)
        if sensor.exposure_s is not None or moments > 1 or trailed:
            self._expose(scene, near, spots, exposure_s, moments)
        white_e = sensor.white_e_s * exposure_s
        for each in stars(scene, self._lens, self._clear, len(self._light), white_e):
            each.add(self._light, sensor.blur_px, exposure_s)
        self.exposure_s = exposure_s
        return self._readout.read(self._light, exposure_s)

    def _sort(self, scene: Scene) -> tuple[list[int], list[int]]:
        """The numbers of the near bodies and the distant ones that may be in view."""
        near, distant = [], []
        for i, (mesh, pose) in enumerate(scene.bodies):
            centre_m = pose.apply(mesh.centre_m)
            if centre_m[2] + mesh.radius_m <= NEAR_M:
                continue
            if 2 * mesh.radius_m * self.camera.focal_px >= _DISTANT_PX * (
                centre_m[2] - mesh.radius_m
            ):
                near.append(i)
            elif len(self._lens.on_canvas(centre_m[None], _DISTANT_PX)[0]):
                distant.append(i)
        return near, distant

    def _expose(
        self, scene: Scene, near: list[int], spots: list[Spots], exposure_s: float, moments: int
    ) -> None:
        canvas = self._canvas
        if moments == 1:
            self._paint(scene, near)
        else:
            canvas = np.zeros_like(canvas)
            for moment in range(moments):
                self._paint(scene.after(((moment + 0.5) / moments - 0.5) * exposure_s), near)
                canvas += self._canvas
            canvas /= moments
        self._lens.image(canvas, self._painted if moments == 1 else self._whole, self._light)
        for each in spots:
            each.hide(self._light, self.sensor.blur_px, exposure_s)
        for each in spots:
            each.add(self._light, self.sensor.blur_px, exposure_s)

    def _paint(self, scene: Scene, near: list[int]) -> None:
        canvas, clear, matrix = self._canvas, self._clear, self._lens.matrix
        if self._painted:
            left, top, right, bottom = self._painted
            canvas[:, top:bottom, left:right] = 0
            clear[top:bottom, left:right] = 1
        self._painted = self._whole  # in case it is interrupted
        box = self._painter.paint(scene, near, [], matrix, canvas, clear) if near else None
        earth = scene.earth is not None and paint_earth(
            scene.earth, scene.sun, matrix, canvas, clear
        )
        sun = paint_sun(scene, self.sensor.glare, matrix, canvas, clear)
        self._painted = self._whole if earth or sun else box

    def _spots(self, scene: Scene, number: int) -> Spots | None:
        """A distant body, drawn to fill a patch."""
        mesh, pose = scene.bodies[number]
        centre_m = pose.apply(mesh.centre_m)
        slope, middle = centre_m[:2] / centre_m[2], (_PATCH_PX - 1) / 2
        half = mesh.radius_m / (centre_m[2] - mesh.radius_m) * math.hypot(1, *slope)
        focal = middle / half
        matrix = np.eye(3)
        matrix[:2] = np.column_stack([focal * np.eye(2), middle - focal * slope])
        light = np.zeros((len(self._light), _PATCH_PX, _PATCH_PX), np.float32)
        clear: Singles = np.ones((_PATCH_PX, _PATCH_PX), np.float32)
        self._painter.paint(scene, [number], range(len(scene.bodies)), matrix, light, clear)
        y, x = np.nonzero(clear < 1)
        if not len(x):
            return None
        (pixel,), (derivative,) = self._lens.project(centre_m[None])
        offsets = (np.column_stack([x, y]) - middle) / focal
        points_m = centre_m + np.column_stack([offsets * centre_m[2], np.zeros(len(x))])
        cell_px = abs(np.linalg.det(derivative)) / focal**2
        return Spots(
            pixel + offsets @ derivative.T,
            speeds_px_s(points_m, scene.velocities_m_s(number, points_m), derivative),
            light[:, y, x].T * cell_px,
            math.sqrt(cell_px) / 2,
            (1 - clear[y, x]) * cell_px,
        )

    def _moments(self, scene: Scene, near: list[int], exposure_s: float) -> int:
        """How many times the canvas must be drawn to show the motion in an exposure."""
        lens, fastest_px_s = self._lens, 0.0
        focal = lens.matrix[:2, :2]
        if scene.earth is not None or scene.sun[2] > 0:
            fastest_px_s = focal[0, 0] * float(np.linalg.norm(scene.camera_omega_rad_s))
        for i in near if scene.motions else ():
            (mesh, pose), motion = scene.bodies[i], scene.motions[i]
            arm_m = np.linalg.norm(mesh.centre_m) + mesh.radius_m
            most_m_s = np.linalg.norm(motion.velocity_m_s) + arm_m * np.linalg.norm(
                motion.omega_rad_s
            )
            nearest_m = max(pose.t_m[2] - arm_m, NEAR_M)
            if most_m_s * exposure_s * focal[0, 0] > nearest_m * _SMEAR_PX / 2:
                points_m = points_in_view((mesh, pose), lens.matrix, lens.width, lens.height)
                if not len(points_m):
                    points_m = pose.apply(mesh.vertices_m)
                    points_m = points_m[lens.on_canvas(points_m)[0]]
                speeds = speeds_px_s(points_m, scene.velocities_m_s(i, points_m), focal)
                fastest_px_s = max(fastest_px_s, np.hypot(*speeds.T).max(initial=0))
        return min(max(math.ceil(fastest_px_s * exposure_s / _SMEAR_PX), 1), _MAX_MOMENTS)
