"""Keeps a few of the camera's frames, spread over the flight, and the newest.

It only reads what passes between the bench and the vision processor.
"""

import math
from collections.abc import Mapping
from copy import copy
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from flatsat.judging.relative import judged_target
from flatsat_core.link.image_link import pixel_layout
from flatsat_core.mission.schema.devices import Camera
from flatsat_core.mission.schema.mission import Mission
from fsw.imaging.beliefs import believed
from fsw.imaging.jobs import Job, Outcome, Predictor
from hil.devices.imager import Exposure
from hil.imaging.staging import Staging
from vision.close_up import close_up
from vision.data_sheets import mounting
from vision.filtering.estimate import Estimate, Status
from vision.image_notes import note_of
from vision.pose import Pose

if TYPE_CHECKING:
    from flatsat.imaging.files import Shapes

MOST_KEPT = 8

_PERIOD_S = 1.0  # a frame costs some milliseconds to bring from another process
# Frames are spread by the logarithm of the range. These count as so much of it.
_A_FRAME, _A_NOVELTY = 0.002, 0.2


class Shot(NamedTuple):
    job: Job
    exposure: Exposure
    pixels: bytes
    status: Status
    predictor: Predictor


class Still(NamedTuple):
    """What truth cannot tell, such as the range in a real camera's frame, is None."""

    t_s: float
    camera: str
    jpeg: bytes
    shows: str
    range_m: float | None
    """True, from the camera to the target's centre of mass."""
    position_error_m: float | None = None
    angle_error_deg: float | None = None
    """Of the attitude, or else of the bearing."""


class Picker:
    """Beside the processor: says which frames are worth handing to the album."""

    def __init__(self, mission: Mission) -> None:
        self._cameras = set(mission.devices_of(Camera))
        self._last: tuple[float, Status | None] = -math.inf, None

    def pick(
        self,
        exposures: Mapping[str, Exposure],
        frames: Mapping[str, bytes],
        job: Job,
        outcome: Outcome,
    ) -> Shot | None:
        if not (outcome.predictor and job.eye in self._cameras and job.eye in frames):
            return None
        last_s, status = self._last
        if status is outcome.status and 0 <= job.t_s - last_s < _PERIOD_S:
            return None
        self._last = job.t_s, outcome.status
        return Shot(job, exposures[job.eye], frames[job.eye], outcome.status, outcome.predictor)


class _Kept(NamedTuple):
    along: float
    range_m: float
    shot: Shot


class Album:
    def __init__(self, mission: Mission, shapes: "Shapes") -> None:
        self._mission, self._shapes = mission, shapes
        self._kept: list[_Kept] = []
        self._met: set[tuple[str, Status]] = set()

    @property
    def newest(self) -> Shot | None:
        return self._kept[-1].shot if self._kept else None

    def add(self, shot: Shot) -> None:
        kept, along = self._kept, 0.0
        if len(kept) == 1 and kept[0].shot.status is Status.SEARCHING:
            kept.clear()  # it starts with the first sighting
        truth = self._truth(shot)
        range_m = max(float(np.linalg.norm(truth[1])), 1e-3) if truth else 1.0
        if kept:
            last = kept[-1]
            along = last.along + abs(math.log(range_m / last.range_m))
            along += _A_FRAME + _A_NOVELTY * ((shot.job.eye, shot.status) not in self._met)
        self._met.add((shot.job.eye, shot.status))
        kept.append(_Kept(along, range_m, shot))
        if len(kept) > MOST_KEPT:
            nearest = min(range(len(kept)), key=lambda i: kept[i].range_m)
            spare = (i for i in range(1, len(kept) - 1) if i != nearest)
            del kept[min(spare, key=lambda i: kept[i + 1].along - kept[i - 1].along)]

    def stills(self, side_px: int) -> list[Still]:
        return [self.develop(each.shot, side_px) for each in self._kept]

    def develop(self, shot: Shot, side_px: int) -> Still:
        mission, job, truth = self._mission, shot.job, self._truth(shot)
        sheet, lens, believed_mounting = believed(mission, job.eye)
        assert isinstance(sheet, Camera)
        # A predictor goes on from its last call, so the flight's own must not be asked.
        estimate = copy(shot.predictor).predict(job.t_s, job.chaser)
        note = note_of(job.eye, lens, estimate=estimate)
        image = np.frombuffer(shot.pixels, pixel_layout(sheet.bits)).reshape(lens.height, -1)
        range_m, radius_rad = None, 0.0
        errors: tuple[float | None, float | None] = None, None
        if truth:
            pose, centre_m, radius_m = truth
            range_m = float(np.linalg.norm(centre_m))
            radius_rad = radius_m / max(range_m, radius_m)
            true_mounting = mounting(mission.imagers[job.eye], mission.structure.centre_of_mass_m)
            errors = _errors(estimate, true_mounting.inverse() @ believed_mounting, pose, centre_m)
        jpeg = close_up(image, note, self._shapes.model, side_px, radius_rad)
        return Still(shot.exposure.t_s, job.eye, jpeg, note.shows, range_m, *errors)

    def _truth(self, shot: Shot) -> tuple[Pose, np.ndarray, float] | None:
        """The target's pose, centre of mass and radius, before the camera as it was built."""
        mission, eye = self._mission, shot.job.eye
        name = shot.job.target or judged_target(mission) or ""
        if name not in self._shapes.true or getattr(mission.imagers[eye], "source", None):
            return None
        staging = Staging(mission, eye, {name: self._shapes.true[name]})
        ((mesh, pose),) = staging.scene(shot.exposure._replace(faults={})).bodies
        centre_m = pose.apply(np.array(mission.targets[name].structure.centre_of_mass_m))
        return pose, centre_m, mesh.radius_m


def _errors(
    estimate: Estimate, true_from_believed: Pose, pose: Pose, centre_m: np.ndarray
) -> tuple[float | None, float | None]:
    if estimate.pose:
        found = true_from_believed @ estimate.pose
        return float(np.linalg.norm(found.t_m - pose.t_m)), found.angle_to_deg(pose)
    if estimate.bearing is None:
        return None, None
    line = true_from_believed.rotation @ estimate.bearing
    return None, math.degrees(math.atan2(np.linalg.norm(np.cross(line, centre_m)), line @ centre_m))
