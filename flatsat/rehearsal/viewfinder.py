"""What the camera sees at each of vision's results, for the instructor.

Most results rest on a lidar alone, and no image is made for them. One is then rendered here, by a
readout of its own, so that the flight's noise is not disturbed.
"""

import math

from flatsat.imaging.album import Shot
from flatsat.imaging.link import ImageLink
from flatsat.rehearsal import views
from flatsat_core.mission.schema.devices import Camera
from flatsat_core.pacing import wall_clock_s
from hil.devices import Devices
from hil.imaging.readouts import Readout

_SIDE_PX = 560
_REST_S = 1.0  # of the wall's, since the flight waits for each picture


class Viewfinder:
    """Unless it `renders`, it shows only the images that vision was given."""

    def __init__(self, images: ImageLink, devices: Devices, renders: bool) -> None:
        self._images, self._devices = images, devices
        cameras = images.setup.mission.devices_of(Camera)
        self._rendered = {name for name, sheet in cameras.items() if renders and not sheet.source}
        self._readouts: dict[str, Readout] = {}
        self._shown_s = self._rested_s = -math.inf

    def fresh(self) -> views.Frame | None:
        """None if there is nothing new."""
        if wall_clock_s() < self._rested_s or not (shot := self._newest()):
            return None
        frame = views.Frame(*self._images.album.develop(shot, _SIDE_PX))
        self._shown_s, self._rested_s = shot.job.t_s, wall_clock_s() + _REST_S
        return frame

    def _newest(self) -> Shot | None:
        images, shot = self._images, self._images.album.newest
        if shot and shot.job.t_s <= self._shown_s:
            shot = None
        if not images.last:
            return shot
        job, outcome = images.last
        if job.eye not in self._rendered or job.t_s <= (shot.job.t_s if shot else self._shown_s):
            return shot
        if not (
            outcome.predictor and (seen := self._devices.imagers[job.eye].exposure_at(job.t_s))
        ):
            return shot
        if job.eye not in self._readouts:
            mission, shapes, seed = images.setup
            self._readouts[job.eye] = Readout(mission, job.eye, shapes.true, seed)
        pixels = self._readouts[job.eye].read(seen)
        return Shot(job, seen, pixels, outcome.status, outcome.predictor)
