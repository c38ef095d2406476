"""The vision processor's software: frames' bytes in, a navigator's knowledge out."""

from collections.abc import Mapping

import cv2
import numpy as np

from flatsat_core.link.image_link import POINT, pixel_layout
from flatsat_core.mission.schema import devices
from flatsat_core.mission.schema.mission import Mission
from fsw.imaging.beliefs import believed
from fsw.imaging.jobs import Job, Outcome, Quality
from fsw.imaging.quality import Inspector
from vision.frame import Frame, Image
from vision.markers import Markers
from vision.mesh import Mesh
from vision.navigator import Navigator


class Processor:
    """`model` and `markers` are what is known on board of the target."""

    def __init__(self, mission: Mission, model: Mesh | None, markers: Markers | None) -> None:
        self._optics = {name: believed(mission, name) for name in mission.imagers}
        self._eye = mission.vision.camera or next(iter(self._optics))
        self._navigator = Navigator(self._optics[self._eye].lens, model, markers)
        self.restart()

    def restart(self) -> None:
        self._navigator.reset()
        self._inspector = Inspector()
        self._last_image: Image | None = None

    def run(self, job: Job, frames: Mapping[str, bytes]) -> Outcome:
        if job.forget:
            self._navigator.reset()
        eye, image, points_m = self._optics[job.eye], None, None
        qualities: dict[str, Quality] = {}
        for name, data in frames.items():
            sheet, lens, mounting = self._optics[name]
            if isinstance(sheet, devices.Camera):
                pixels = np.frombuffer(data, pixel_layout(sheet.bits))
                pixels = pixels.reshape(lens.height, lens.width).copy()
                qualities[name] = self._inspector.image(name, pixels)
                if name == job.eye:
                    self._last_image = pixels
                # A point of light can pass for blank, so that is left to the navigator.
                if name in job.used and qualities[name] in ("good", "blank"):
                    image = pixels
            else:
                returns_m = np.frombuffer(data, POINT).astype(float)
                qualities[name] = self._inspector.points(name, returns_m)
                if name in job.used and qualities[name] == "good":
                    points_m = (eye.mounting.inverse() @ mounting).apply(returns_m)
        png = b""
        if job.save and self._last_image is not None:
            png = cv2.imencode(".png", self._last_image)[1].tobytes()
        if image is None and points_m is None:
            return Outcome(qualities=qualities, png=png)
        if job.eye != self._eye:
            self._eye = job.eye
            self._navigator.set_camera(eye.lens)
        work = self._navigator.process(Frame(job.t_s, image, points_m), job.chaser).work
        return Outcome(
            work=work, predictor=self._navigator.predictor(), qualities=qualities, png=png
        )
