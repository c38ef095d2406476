"""Which camera and lidar a flight with plans looks through, and where, by its relative orbit."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from flatsat_core.kernel import Floats
from flatsat_core.link.image_link import Window
from flatsat_core.mission.schema.devices import Camera, Lidar
from fsw import topics
from fsw.app import FlightContext
from fsw.imaging.imagers import Imager, Imagers
from fsw.imaging.jobs import Job, Outcome
from fsw.manoeuvres.topics import COURSE, RELATIVE_ORBIT, STACK
from fsw.proximity.navigation.frames import matrix_of
from vision.pose import Pose

_SIGMAS = 4.0
_LEAST_GATE_RAD = 2e-3
_HYSTERESIS = 1.1
_FOUND_SHARE = 0.1
_WANTED_RETURNS = 1200
_FEWEST_BEAMS, _FIRST_BEAMS = 1500, 12_000
_UNPOSED_SCANS_PER_IMAGE = 4
_LAMP_LEAST_SUNS = 1e-4  # on the target


class _Sight(NamedTuple):
    """Of the target's centre, along the body's axes and from its origin."""

    place_m: Floats
    along_m: float
    across_m: float
    """These two are how far it may be from there."""


class Tasking:
    def __init__(self, flight: FlightContext, imagers: Imagers) -> None:
        mission, table = flight.mission, flight.bus.table
        self._imagers, self._settings = imagers, mission.vision
        self._targets = list(mission.proximity.targets.items())
        self._course, self._stack = table(COURSE)[0], table(STACK)[0]
        self._orbit, self._attitude = table(RELATIVE_ORBIT)[0], table(topics.ATTITUDE)[0]
        self._seen, self._sky = table(topics.RELATIVE)[0], table(topics.SKY)[0]
        self._sight: _Sight | None = None
        self.forget()

    def forget(self) -> None:
        self._scans = self._blanks = 0
        self._wants_image = self._ranged = self._found = False
        self._beams, self._posing, self._posed = _FIRST_BEAMS, True, False

    @property
    def period_s(self) -> float:
        """What is held is not looked at."""
        return math.inf if self._stack["latched"] else float(self._course["frame_period_s"])

    @property
    def radius_m(self) -> float:
        return self._targets[int(self._course["target"])][1].radius_m

    def choose(self, commanded: bool) -> bool:
        """Take the units that suit the range, but keep a `commanded` camera. Can either see?"""
        imagers, self._sight = self._imagers, self._look()
        imagers.radius_m = self.radius_m
        if self._sight:
            if not commanded:
                imagers.camera = self._best(imagers.cameras.values(), imagers.camera, self._sight)
            imagers.lidar = self._best(imagers.lidars.values(), imagers.lidar, self._sight)
        return any(self._usable())

    def to_use(self) -> list[Imager]:
        """Those whose new frames make one job; none while a wanted one has yet to come."""
        camera, lidar = self._usable()
        every = self._settings.scans_per_image
        # A camera stands in for a lidar that finds nothing, until it too has found nothing.
        stands_in = self._blanks and (self._found or self._blanks < _UNPOSED_SCANS_PER_IMAGE)
        if lidar and not (stands_in or self._wants_image):
            hurried = self._posing and not self._posed
            if self._scans + 1 < (min(every, _UNPOSED_SCANS_PER_IMAGE) if hurried else every):
                camera = None
        if camera and lidar:
            return self._imagers.to_use()
        return [unit for unit in (camera, lidar) if unit and unit.fresh]

    def aimed(self, job: Job) -> Job:
        """With where to look, for the units that `to_use` has just given."""
        imagers, sight = self._imagers, self._sight
        name, known = self._targets[self._course["target"]]
        self._scans = 0 if job.eye in job.used and job.eye in imagers.cameras else self._scans + 1
        if sight is None:
            return replace(job, target=name)
        limit_m = self._settings.pose_within_m * (_HYSTERESIS if self._posed else 1.0)
        self._posing = math.hypot(*sight.place_m) - sight.along_m < limit_m
        job = replace(job, target=name, posing=self._posing, hint=self._hint(sight))
        line, range_m = _line(imagers.eye, sight)
        if range_m > 2 * max(sight.along_m, sight.across_m, known.radius_m):
            gate_rad = max((sight.across_m + known.radius_m / 2) / range_m, _LEAST_GATE_RAD)
            job = replace(job, expected=(line, gate_rad, known.radius_m / range_m))
        # Each second scan that finds nothing covers the whole field, in case the estimate is wrong.
        if (lidar := imagers.lidar) and lidar.name in job.used and not self._blanks % 2:
            line, range_m = _line(lidar, sight)
            # What the last scan found is held closely, for the sake of more returns.
            doubt_m = sight.across_m * (_FOUND_SHARE if self._ranged else 1.0)
            reach = (doubt_m + known.radius_m) / max(range_m - sight.along_m, 1e-9)
            if reach >= 1 or line[2] <= 0:
                line, reach = np.array([0.0, 0.0, 1.0]), 1.0
            job = replace(job, window=Window(line, _asin_deg(reach), self._beams))
        return job

    def learn(self, job: Job, outcome: Outcome) -> None:
        if job.used:
            self._wants_image, self._found = outcome.wants_image, bool(outcome.sighting)
            self._posed = bool(outcome.sighting and outcome.sighting.kind == "pose")
        if (returns := outcome.returns) is None:
            return
        self._ranged = bool(outcome.sighting and outcome.sighting.kind != "bearing")
        self._blanks = 0 if self._ranged else self._blanks + 1
        if job.window:
            wanted = job.window.beams * min(_WANTED_RETURNS / max(returns, 1), 4.0)
            self._beams = int(min(max(wanted, _FEWEST_BEAMS), _FIRST_BEAMS * 4))

    def _usable(self) -> list[Imager | None]:
        return [
            unit if unit and unit.row["valid"] and unit.delivers and self._can_see(unit) else None
            for unit in (self._imagers.camera, self._imagers.lidar)
        ]

    def _look(self) -> _Sight | None:
        orbit = self._orbit
        if not (orbit["valid"] and self._attitude["valid"]):
            return None
        own, place_m = matrix_of(self._attitude["q_inertial_from_body"]), orbit["position_m"]
        line, spread_m2 = place_m / (math.hypot(*place_m) or 1.0), orbit["covariance"][:3, :3]
        along_m2 = line @ spread_m2 @ line
        return _Sight(
            self._stack["centre_m"] - matrix_of(orbit["q_inertial_from_ric"]) @ place_m @ own,
            _SIGMAS * math.sqrt(abs(along_m2)),
            _SIGMAS * math.sqrt(abs(spread_m2.trace() - along_m2)),
        )

    def _hint(self, sight: _Sight) -> Pose | None:
        """Where the latch let go of the target, for as long as vision has no pose of its own."""
        orbit = self._orbit
        if self._seen["has_attitude"] or not orbit["has_attitude"]:
            return None
        own = matrix_of(self._attitude["q_inertial_from_body"])
        origin_m = orbit["target_origin_m"] @ own + self._stack["centre_m"]
        held = Pose(own.T @ matrix_of(orbit["q_inertial_from_target"]), origin_m)
        return self._imagers.eye.optics.mounting.inverse() @ held

    def _can_see(self, unit: Imager) -> bool:
        sheet, sight = unit.optics.sheet, self._sight
        near_m = _line(unit, sight)[1] - sight.along_m - self.radius_m if sight else 0.0
        if isinstance(sheet, Lidar):
            return near_m < sheet.max_range_m
        assert isinstance(sheet, Camera)
        lamp_reach_m = math.sqrt(sheet.lamp_suns / _LAMP_LEAST_SUNS)
        return bool(self._sky["sunlit"] or sheet.source) or 0 < lamp_reach_m > near_m

    def _best(self, units: Iterable[Imager], now: Imager | None, sight: _Sight) -> Imager | None:
        def rank(unit: Imager) -> tuple[bool, bool, float, bool, float, bool]:
            """The least is the best. The unit in use is given some slack."""
            lens, slack = unit.optics.lens, _HYSTERESIS if unit is now else 1.0
            half_rad = math.atan(min(lens.width, lens.height) / 2 / lens.focal_px)
            line, range_m = _line(unit, sight)
            off_rad = math.acos(min(max(line[2], -1.0), 1.0))
            size_rad = math.radians(_asin_deg((self.radius_m + sight.across_m) / range_m))
            within_m = self._settings.within_m.get(unit.name, math.inf)
            unfit = not (self._can_see(unit) and range_m < within_m * slack)
            # Doubt of where it is counts only until it has been found.
            body_rad = math.radians(_asin_deg(self.radius_m / range_m))
            cut = off_rad + (body_rad if self._found else size_rad) > half_rad * slack
            missed = off_rad - size_rad > half_rad
            return missed, unfit, within_m, cut, -half_rad if cut else half_rad, unit is not now

        valid = [unit for unit in units if unit.row["valid"]]
        return min(valid, key=rank) if len(valid) > 1 else now


def _line(unit: Imager, sight: _Sight) -> tuple[Floats, float]:
    mounting = unit.optics.mounting
    place_m = (sight.place_m - mounting.t_m) @ mounting.rotation
    range_m = math.hypot(*place_m) or 1e-9
    return place_m / range_m, range_m


def _asin_deg(sine: float) -> float:
    return math.degrees(math.asin(min(sine, 1.0)))
