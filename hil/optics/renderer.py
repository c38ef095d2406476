"""The emulated camera."""

import cv2
import numpy as np

from hil.optics.scene import Scene
from hil.optics.sensor import Readout, Sensor, metered_exposure_s
from vision.camera import Camera
from vision.frame import Image
from vision.raster import rasterise

__all__ = ["Renderer", "Sensor"]


class Renderer:
    def __init__(self, camera: Camera, sensor: Sensor | None = None, seed: int = 0) -> None:
        self.camera, self.sensor = camera, sensor or Sensor()
        self._readout = Readout(self.sensor, camera.width, camera.height, seed)
        size = camera.width, camera.height
        self._maps = cv2.initInverseRectificationMap(camera.matrix, camera.distortion, None, camera.matrix, size, cv2.CV_32FC1)

    def render(self, scene: Scene) -> Image:
        camera = self.camera
        light = np.zeros((camera.height, camera.width), np.float32)
        for mesh, pose in sorted(scene.bodies, key=lambda body: -body[1].range_m):
            _, face = rasterise(mesh, pose, camera.matrix, camera.width, camera.height)
            normals = mesh.normals @ pose.rotation.T
            normals *= -np.sign((normals * pose.apply(mesh.vertices_m[mesh.faces[:, 0]])).sum(1))[:, None]
            albedo = np.array([np.mean(m.colour) * (1 if m.texture is None else m.texture.mean() / 255) for m in mesh.materials])
            shade = albedo[0 if mesh.face_materials is None else mesh.face_materials] * ((normals @ scene.sun).clip(0) + scene.ambient) * scene.sunlit
            light[face >= 0] = shade[face[face >= 0]]
        light = cv2.GaussianBlur(cv2.remap(light, *self._maps, cv2.INTER_LINEAR), (0, 0), max(self.sensor.blur_px, 0.01))
        planes = np.array([light] * (3 if self.sensor.colour else 1))
        return self._readout.read(planes, self.sensor.exposure_s or metered_exposure_s(self.sensor, planes))
