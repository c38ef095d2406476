"""For tests and development only: a cheap stand-in for rendering and for finding the target.

It makes each frame's measurement from truth, with noise, and hands it to vision's real filter.
Pacing, the choice of units, latency and the relative orbit are the flight's own. It knows fields of
view, ranges, eclipse and `covered`, and nothing of glare, twins or acquisition.

    with sight_rig.standing_in(): ...
    python -m tests.sight_rig run reaver/capture --seed 3
"""

import math
import sys
from contextlib import contextmanager
from dataclasses import replace
from unittest import mock

import cv2
import numpy as np

from flatsat.imaging.chain import Answer
from fsw.imaging.beliefs import believed
from fsw.imaging.jobs import Outcome
from fsw.imaging.sighting import sighting_of
from hil.imaging.staging import Staging
from vision.filtering.assumptions import Body, Disturbances
from vision.filtering.estimate import Estimate, Status, Work
from vision.filtering.measurements import BearingSeen, CentroidSeen, PoseSeen
from vision.filtering.report import with_mass
from vision.filtering.rigid_body import RigidBodyFilter
from vision.navigation.predictor import Predictor, Sight

TURN_RAD, SHIFT_M, SHIFT_SHARE, BEARING_RAD = math.radians(0.05), 0.002, 1e-4, 1e-4
CONFIRMING = 5


class StandIn:
    def __init__(self, setup):
        self._mission, shapes, seed = setup
        self._random = np.random.default_rng([seed, 77])
        names = self._mission.targets
        self._stagings = {
            (unit, name): Staging(self._mission, unit, {name: shapes.true.get(name)})
            for unit in self._mission.imagers
            for name in names
        }
        self._optics = {name: believed(self._mission, name) for name in self._mission.imagers}
        self._filter, self._poses, self._seen_s = None, 0, -math.inf

    def close(self):
        pass

    def run(self, exposures, job):
        if job.forget or not job.posing:
            self._filter, self._poses = None, 0
        png = cv2.imencode(".png", 255 * np.eye(32, dtype=np.uint8))[1].tobytes() * job.save
        kinds = {self._optics[n].sheet.kind for n in job.used if self._sees(n, exposures, job)}
        returns = 1200 * ("lidar" in kinds) if set(job.used) - {job.eye} else None
        if not kinds:
            return Answer(Outcome(png=png, returns=returns), {})
        known = self._mission.proximity.targets[job.target]
        exposure = next(iter(exposures.values()))._replace(faults={})
        ((_, pose),) = self._stagings[job.eye, job.target].scene(exposure).bodies
        seen = self._measured(pose, kinds, job, known)
        outcome = self._filtered(seen, job, known)
        return Answer(replace(outcome, png=png, returns=returns), {})

    def _sees(self, unit, exposures, job):
        if unit not in exposures or not job.target:
            return False
        scene, sheet = (
            self._stagings[unit, job.target].scene(exposures[unit]),
            self._optics[unit][0],
        )
        if not scene.bodies:
            return False
        pose, radius_m = scene.bodies[0][1], self._mission.proximity.targets[job.target].radius_m
        off_deg = math.degrees(math.acos(pose.t_m[2] / pose.range_m))
        size_deg = math.degrees(math.asin(min(radius_m / 2 / pose.range_m, 1)))
        if off_deg - size_deg > sheet.field_of_view_deg / 2:
            return False
        if sheet.kind == "lidar":
            return pose.range_m < sheet.max_range_m
        return scene.sunlit > 0.5 or sheet.lamp_suns > 1e-4 * pose.range_m**2

    def _measured(self, pose, kinds, job, known):
        normal, range_m = self._random.normal, pose.range_m
        size_px = 2 * known.radius_m / range_m * self._optics[job.eye].lens.focal_px
        near = job.posing and range_m < 1.2 * self._mission.vision.pose_within_m
        if near and ("lidar" in kinds or size_px > 60):
            worse = 1 if "lidar" in kinds else 5
            sigmas = worse * np.repeat([TURN_RAD, SHIFT_M + SHIFT_SHARE * range_m], 3)
            return PoseSeen(pose.moved(normal(size=6) * sigmas * 0.6), np.diag(sigmas**2))
        centre_m = pose.apply(np.array(known.structure.centre_of_mass_m))
        if "lidar" in kinds:
            nearer_m = 0.15 * known.radius_m * centre_m / range_m
            middle_m = centre_m - nearer_m + normal(size=3) * 0.04 * known.radius_m
            return CentroidSeen(middle_m, 0.15 * known.radius_m)
        sigma_rad = math.hypot(BEARING_RAD, 0.1 * known.radius_m / range_m)
        line = centre_m / np.linalg.norm(centre_m) + normal(size=3) * sigma_rad / 2
        return BearingSeen(line / np.linalg.norm(line), sigma_rad)

    def _filtered(self, seen, job, known):
        sheet, chaser, posed = known.structure, job.chaser, isinstance(seen, PoseSeen)
        if posed and self._filter is None:
            mass = np.array(sheet.centre_of_mass_m), 0.05, np.array(sheet.inertia_kg_m2)
            body = Body(radius_m=known.radius_m, centre_sigma_m=0.05).told(*mass)
            self._filter, self._first_s = RigidBodyFilter(body), job.t_s
        estimate = Estimate(t_s=job.t_s, status=Status.BEARING_ONLY, age_s=0.0, seen=seen)
        predictor = Predictor(last=estimate, chaser=chaser, disturbances=Disturbances())
        patience_s = math.inf
        if posed:
            self._filter.add(job.t_s, seen, chaser)
            self._poses, patience_s = self._poses + 1, 0.7 * (job.t_s - self._first_s)
            if self._poses < CONFIRMING:
                seen = CentroidSeen(seen.pose.t_m, 1.0)
                estimate, patience_s = replace(estimate, status=Status.CONFIRMING, seen=seen), 0.0
            else:
                belief, learned = self._filter.candid(self._filter.belief)
                estimate = with_mass(replace(estimate, status=Status.TRACKING), belief, learned)
                predictor = replace(predictor, belief=belief, body=self._filter.body)
        if predictor.belief is None:
            line = seen.direction if isinstance(seen, BearingSeen) else seen.centroid_m
            line = chaser.inertial_from_camera @ line / np.linalg.norm(line)
            predictor = replace(predictor, sight=Sight(job.t_s, line, BEARING_RAD))
        return Outcome(
            work=Work.TRACK,
            predictor=replace(predictor, last=estimate),
            status=estimate.status,
            sighting=sighting_of(estimate, chaser, known),
            patience_s=patience_s,
        )


@contextmanager
def standing_in():
    with mock.patch("flatsat.imaging.link.Chain", StandIn):
        yield


if __name__ == "__main__":
    import runpy

    with standing_in():
        sys.argv[0] = "flatsat"
        runpy.run_module("flatsat", run_name="__main__")
