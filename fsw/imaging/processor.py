"""The vision processor's software: frames' bytes in, a navigator's knowledge out."""

import math
from collections.abc import Mapping
from dataclasses import replace

import cv2
import numpy as np

from flatsat_core.astro.bodies import EARTH
from flatsat_core.link.image_link import POINT, pixel_layout
from flatsat_core.mission.schema import devices
from flatsat_core.mission.schema.mission import Mission
from fsw.imaging.beliefs import believed
from fsw.imaging.jobs import Job, Outcome, Quality
from fsw.imaging.quality import Inspector
from fsw.imaging.sighting import sighting_of
from vision.bearing import Expected
from vision.frame import Frame, Image
from vision.markers import Markers
from vision.mesh import Mesh
from vision.navigator import Navigator
from vision.tracking import Accuracy

_LEAST_NOISE_M = 0.002  # keeps a filter on an ideal lidar sound


class Processor:
    """`model` and `markers` are what is known on board of the target."""

    def __init__(self, mission: Mission, model: Mesh | None, markers: Markers | None) -> None:
        self._optics = {name: believed(mission, name) for name in mission.imagers}
        self._eye = mission.vision.camera or next(iter(self._optics))
        noises_m = [lidar.range_noise_m for lidar in mission.devices_of(devices.Lidar).values()]
        accuracy = Accuracy(lidar_noise_m=max([_LEAST_NOISE_M, *noises_m]))
        self._navigator = Navigator(self._optics[self._eye].lens, model, markers, accuracy=accuracy)
        self._proximity = mission.proximity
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
        returns = None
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
                returns = len(returns_m) if name in job.used else returns
                if name in job.used and qualities[name] == "good":
                    points_m = (eye.mounting.inverse() @ mounting).apply(returns_m)
        png = b""
        if job.save and self._last_image is not None:
            png = _png(self._last_image, job.shrink)
        if image is None and points_m is None:
            return Outcome(qualities=qualities, returns=returns, png=png)
        if job.eye != self._eye:
            self._eye = job.eye
            self._navigator.set_camera(eye.lens)
        frame, navigator = Frame(job.t_s, image, points_m), self._navigator
        if known := self._proximity.targets.get(job.target or ""):
            sheet_m, inertia = known.structure.centre_of_mass_m, known.structure.inertia_kg_m2
            sigma_m = self._proximity.navigation.centre_sigma_m
            navigator.mass = np.array(sheet_m), sigma_m, np.array(inertia)
        estimate = navigator.process(
            frame, job.chaser, expected=_sky(job), hint=job.hint, posing=job.posing
        )
        return Outcome(
            work=estimate.work,
            predictor=navigator.predictor(),
            qualities=qualities,
            status=estimate.status,
            sighting=sighting_of(estimate, job.chaser, known) if known and job.chaser else None,
            patience_s=estimate.patience_s,
            wants_image=estimate.wants_image,
            returns=returns,
            png=png,
        )


def _png(image: Image, shrink: int) -> bytes:
    if shrink == 1:
        return cv2.imencode(".png", image)[1].tobytes()
    size = [max(side // shrink, 1) for side in image.shape[::-1]]
    small = cv2.resize(image, size, interpolation=cv2.INTER_AREA) // 256 ** (image.itemsize - 1)
    tightly = [cv2.IMWRITE_PNG_COMPRESSION, 9]
    return cv2.imencode(".png", small.astype(np.uint8), tightly)[1].tobytes()


def _sky(job: Job) -> Expected | None:
    """Where the Sun and the Earth should be, so that neither is taken for the target."""
    if job.chaser is None:
        return None
    turn, r_m, earth = job.chaser.inertial_from_camera, job.chaser.position_m, None
    if r_m is not None:
        earth = -r_m @ turn, math.asin(min(EARTH.radius_m / math.hypot(*r_m), 1))
    sky = Expected(sun=None if job.sun_inertial is None else job.sun_inertial @ turn, earth=earth)
    if job.expected is None:
        return sky
    direction, gate_rad, size_rad = job.expected
    return replace(sky, direction=direction, gate_rad=gate_rad, size_rad=size_rad)
