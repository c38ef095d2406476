"""Frames in, the target's pose and motion out.

Each frame goes down this list until something gives a pose:

1. markers, if the target has any;
2. the tracker, from each rival's prediction;
3. a look for anything at all, which gives a bearing, and with lidar a position;
4. if that shows something large enough, and the last failure is long enough ago, acquisition.

Without a mesh or markers there is no pose to give, and the spin is estimated instead.
"""

import math
from dataclasses import replace

import numpy as np

from flatsat_core.errors import InputError
from flatsat_core.kernel import Floats
from vision.bearing import Expected
from vision.camera import Camera
from vision.filtering.assumptions import Body, Disturbances
from vision.filtering.belief import Belief
from vision.filtering.chaser import ChaserState
from vision.filtering.estimate import Estimate, Status, Work
from vision.filtering.measurements import CentroidSeen, Measurement, pose_of
from vision.filtering.motion import LONGEST_COAST_S, coasted
from vision.filtering.report import with_mass
from vision.filtering.rigid_body import RigidBodyFilter
from vision.frame import Frame
from vision.markers import MarkerFinder, Markers, MarkerSet
from vision.mesh import Mesh
from vision.navigation.frames import checked
from vision.navigation.lookout import CENTROID_RADII, Glimpse, Lookout
from vision.navigation.predictor import LOST_RAD, Predictor, Sight
from vision.navigation.rival import seen_in
from vision.navigation.rivalry import Rivalry
from vision.navigation.schedule import Schedule
from vision.navigation.shape import Shape
from vision.navigation.spin_watch import SpinWatch
from vision.pose import Pose, PoseFix
from vision.tracking import Accuracy

__all__ = ["ChaserState", "Disturbances", "Estimate", "Navigator", "Predictor", "Status", "Work"]

_PATIENCE_S = 8.0  # with a confirmed pose that has missed only a few frames
_MOST_REFUSED_CENTROIDS = 8
_NEAR_MARKERS_M = 2.0
_LEAST_RADIUS_M, _LEAST_MARKED_RADIUS_M = 0.05, 1.0


class Navigator:
    """`markers` are placed in the mesh's frame, if there are both."""

    def __init__(
        self,
        camera: Camera,
        mesh: Mesh | None = None,
        markers: Markers | None = None,
        *,
        disturbances: Disturbances | None = None,
        accuracy: Accuracy | None = None,
    ) -> None:
        if mesh is not None and not (len(mesh.faces) and mesh.normals.any()):
            raise InputError("the mesh has no surface to look for")
        self._camera, self._markers = camera, markers
        self._disturbances = disturbances or Disturbances()
        self._shape = None if mesh is None else Shape(mesh, camera, accuracy)
        self.mass: tuple[Floats, float, Floats] | None = None
        """From a data sheet, if there is one: the centre of mass, its sigma, and the inertia."""
        self.reset()

    def reset(self) -> None:
        """Forgets the target, and the time."""
        self._rivalry = Rivalry(self._shape, self._disturbances)
        self._watch = None if self._shape or self._markers else SpinWatch(self._camera)
        # What is given out: the confirmed leader's filter, or one that has only seen centroids.
        self._kept: RigidBodyFilter | None = None
        self._twins: tuple[Pose, ...] = ()
        self._unseen: tuple[Floats, ...] = ()
        self._doubt = ""
        self._sight: Sight | None = None
        self._seen_s = self._newest_s = self._missed_s = -math.inf
        self._schedule, self._refused_centroids = Schedule(), 0
        self._predictor = Predictor(
            last=Estimate(t_s=0.0, reason="no frame has come"),
            chaser=ChaserState(),
            disturbances=self._disturbances,
        )
        self.set_camera(self._camera)

    def set_camera(self, camera: Camera) -> None:
        """Goes on with another camera, whose mounting comes with the chaser's state."""
        self._camera, self._lookout = camera, Lookout(camera)
        self._finder = MarkerFinder(self._markers, camera) if self._markers else None
        if self._shape:
            self._shape.set_camera(camera)
        if self._watch:
            self._watch.set_camera(camera)
        self._rivalry.set_camera()

    def process(
        self,
        frame: Frame,
        chaser: ChaserState | None = None,
        *,
        expected: Expected | None = None,
        hint: Pose | None = None,
        posing: bool = True,
    ) -> Estimate:
        """Takes in a frame, with the chaser's state when it was taken; the estimate is for then.

        `expected` says where to look for a distant target, and `hint` is a pose to try before any
        search. Unless `posing`, no pose is sought.
        """
        frame, given = checked(frame, self._camera), chaser and chaser.checked()
        if math.inf > abs(frame.t_s - self._newest_s) > LONGEST_COAST_S:
            self.reset()
        chaser = given or self._chaser_at(frame.t_s)
        if frame.t_s < self._newest_s:
            return self._process_late(frame, chaser)
        if not posing and self._rivalry.rivals:
            self.reset()
        if self._rivalry.tracking:
            self._missed_s = frame.t_s
        rivalry, self._newest_s = self._rivalry, frame.t_s
        rivalry.tracks, work = 0, Work.SEARCH

        marked = PoseFix()
        if posing and self._finder and frame.image is not None:
            quick = frame.points_m is not None
            marked, work = self._finder.find(frame.image, quick=quick), Work.TRACK
        if rivalry.rivals:
            near = marked.pose is not None and self._near_markers(marked.pose)
            rivalry.follow(frame, chaser, marked, near and not marked.ambiguous)
        if marked.pose is not None and not rivalry.trusted:
            rivalry.admit(marked, frame, chaser, self._body(marked.pose), marked=True)
        if hint and self._shape and not rivalry.following:
            rivalry.admit(PoseFix(pose=hint), frame, chaser, self._body(hint))
        glimpse = None
        if not rivalry.tracking:
            glimpse = self._lookout.look(frame, given, expected)
        if posing and self._shape and self._acquire(self._shape, frame, chaser, glimpse):
            work = Work.ACQUIRE
        elif self._watch and glimpse and (glimpse.large or self._lookout.cluttered(frame)):
            work = self._watch.add(frame, chaser)

        if rivalry.tracking:
            verdict = self._tracked(frame.t_s, chaser)
            seen: Measurement | None = seen_in(rivalry.rivals[0].fix, frame)
        else:
            assert glimpse is not None
            verdict = self._glimpsed(frame.t_s, chaser, glimpse, marked.reason)
            seen = glimpse.measurement(self._kept.body.radius_m if self._kept else _LEAST_RADIUS_M)
        self._predictor = self._snapshot(verdict, chaser)
        work = max(work, Work.TRACK) if rivalry.tracks else work
        estimate = replace(self.predictor().predict(frame.t_s), work=work, tracks=rivalry.tracks)
        wanted = self._wants_image(estimate)
        return replace(estimate, seen=seen, patience_s=rivalry.patience_s, wants_image=wanted)

    def predict(self, t_s: float, chaser: ChaserState | None = None) -> Estimate:
        """The estimate carried to `t_s`, given the chaser's state then."""
        return self._predictor.predict(t_s, chaser and chaser.checked())

    def predictor(self) -> Predictor:
        """What is known now, to predict from while another thread or process takes in frames."""
        return replace(self._predictor)

    def _wants_image(self, estimate: Estimate) -> bool:
        """Close in, a scan holds one patch of the surface, along which its pose may slide."""
        if estimate.pose is None or not self._rivalry.rivals:
            return False
        return self._rivalry.rivals[0].fix.doubtful or self._near_markers(estimate.pose)

    def _near_markers(self, pose: Pose) -> bool:
        body = self._finder and self._finder.markers
        if not isinstance(body, MarkerSet):
            return False
        places_m = pose.apply(np.array([marker.corners_m[0] for marker in body.markers]))
        return bool(np.linalg.norm(places_m, axis=1).min() < _NEAR_MARKERS_M)

    def _chaser_at(self, t_s: float) -> ChaserState:
        last = self._predictor.chaser
        if last.position_m is not None and self._kept and (belief := self._kept.at(t_s)):
            return belief.chaser
        return coasted(last, t_s - self._predictor.last.t_s)

    @property
    def _belief(self) -> Belief | None:
        return self._kept.belief if self._kept else None

    def _process_late(self, frame: Frame, chaser: ChaserState) -> Estimate:
        """It can improve a pose that is being followed, but starts nothing."""
        kept, work, tracks = self._kept, Work.NONE, 0
        belief = kept and kept.at(frame.t_s, chaser)
        if kept and belief and belief.posed_s is not None and belief.attitude_sigma_rad < LOST_RAD:
            (pose, slope), fix, work = pose_of(belief), PoseFix(), Work.TRACK
            if self._shape:
                covariance = slope @ belief.covariance @ slope.T
                fix, tracks = self._shape.tracker().track(frame, pose, covariance), 1
            if self._finder and frame.image is not None and not fix.found:
                fix = self._finder.find(frame.image)
            kept.add(frame.t_s, seen_in(fix, frame), chaser)
            newest = self._predictor
            self._predictor = self._snapshot(newest.last, newest.chaser)
        return replace(self.predictor().predict(frame.t_s, chaser), work=work, tracks=tracks)

    def _acquire(
        self, shape: Shape, frame: Frame, chaser: ChaserState, glimpse: Glimpse | None
    ) -> bool:
        """Searches every attitude if that is called for, and says whether it was."""
        rivalry, schedule, t_s = self._rivalry, self._schedule, frame.t_s
        if rivalry.following:
            if not (rivalry.rivals[0].in_doubt and schedule.opinion_due(t_s)):
                return False
            from_points = schedule.opinion(t_s)
        else:
            patient = rivalry.trusted and t_s - self._missed_s < _PATIENCE_S
            if glimpse is None or patient or not schedule.search_due(t_s):
                return False
            visible = glimpse.large or self._lookout.cluttered(frame)
            if not (visible or glimpse.dense):
                schedule.start_over()
                return False
            from_points = (schedule.search(t_s) or not visible) and glimpse.dense
        fix = shape.acquire(frame, from_points)
        if fix.pose is not None:
            rivalry.admit(fix, frame, chaser, self._body(fix.pose))
        schedule.failure = (
            "tracking did not bear out the acquired pose" if fix.found else fix.reason
        )
        return True

    def _body(self, pose: Pose) -> Body:
        """The first guess at the target's mass: what was learned before, if it still applies."""
        if self._shape is None:
            # A marker says nothing of the size of what it is on, but is read from near it.
            radius_m = max(pose.range_m / 4, _LEAST_MARKED_RADIUS_M)
            return Body(radius_m=radius_m, centre_sigma_m=radius_m)
        body, belief = self._shape.body, self._belief
        if self._markers and body.axis is not None:
            body = Body.from_mesh(self._shape.mesh)
        body = body.told(*self.mass) if self.mass else body
        if self._kept is None or belief is None or belief.posed_s is None or self._doubt:
            return body
        return self._kept.candid(belief)[1].loosened()

    def _tracked(self, t_s: float, chaser: ChaserState) -> Estimate:
        leader, *others = self._rivalry.rivals
        self._kept, self._seen_s, self._sight = leader.filter, t_s, None
        self._schedule.start_over()
        exact = self._shape.symmetries.turns if self._shape and not leader.marked else ()
        self._twins = exact
        if others:
            back = leader.expects(t_s, chaser)[0].inverse()
            self._twins += tuple(back @ rival.expects(t_s, chaser)[0] for rival in others)
        self._unseen = leader.unseen
        doubts = {
            "the mesh is symmetric": bool(exact),
            "its roll about its axis cannot be seen": leader.filter.body.axis is not None,
            "a turn about one axis has not been seen": bool(leader.unseen),
            "other poses fit the frames as well": bool(others),
            "the evidence for this pose is thin": leader.in_doubt,
        }
        self._doubt = "; ".join(doubt for doubt, holds in doubts.items() if holds)
        return Estimate(t_s=t_s, status=Status.TRACKING, reason=self._doubt)

    def _glimpsed(
        self, t_s: float, chaser: ChaserState, glimpse: Glimpse, unmarked: str
    ) -> Estimate:
        rivals, bearing, failure = self._rivalry.rivals, glimpse.bearing, self._schedule.failure
        self._follow_centre(t_s, chaser, glimpse)
        # A point of light that may be a star is no news of a target that was known better.
        sure = bool(len(glimpse.returns_m)) or (bearing.found and not bearing.ambiguous)
        if bearing.direction is not None and not (bearing.ambiguous and self._kept):
            direction = chaser.inertial_from_camera @ bearing.direction
            self._sight = Sight(
                t_s, direction, math.hypot(bearing.sigma_rad, chaser.attitude_sigma_rad)
            )
        posed = self._belief is not None and self._belief.posed_s is not None
        if self._rivalry.following:
            status, reason = Status.CONFIRMING, "a pose is being confirmed"
        elif sure or (glimpse.found and not self._kept):
            status = Status.BEARING_ONLY
            reason = failure or unmarked or "the target is too small or dim for a pose"
            if self._watch:
                reason = self._watch.tumble.reason
            if rivals and not failure:
                reason = rivals[0].fix.reason
            reason = reason if sure else failure or bearing.reason
        else:
            status = Status.COASTING if self._kept or self._sight else Status.SEARCHING
            reason = failure or unmarked or bearing.reason
        if rivals and not rivals[0].taken:
            if rivals[0].fix.found:
                reason = "the pose found is not where it was predicted"
            elif posed:
                reason = failure or rivals[0].fix.reason
        if status in (Status.CONFIRMING, Status.BEARING_ONLY) and not posed:
            self._seen_s = t_s
        ambiguous = status is Status.BEARING_ONLY and not sure
        ambiguous |= bool(self._watch and self._watch.tumble.ambiguous)
        return Estimate(t_s=t_s, status=status, reason=reason, ambiguous=ambiguous)

    def _follow_centre(self, t_s: float, chaser: ChaserState, glimpse: Glimpse) -> None:
        if len(glimpse.returns_m) and (
            self._kept is None or self._refused_centroids >= _MOST_REFUSED_CENTROIDS
        ):
            radius_m = self._shape.mesh.radius_m if self._shape else glimpse.radius_m
            radius_m = max(radius_m, _LEAST_RADIUS_M)
            body = Body(radius_m=radius_m, centre_sigma_m=CENTROID_RADII * radius_m)
            self._kept, self._twins = RigidBodyFilter(body, self._disturbances), ()
            self._doubt = ""
        if self._kept:
            seen = glimpse.measurement(self._kept.body.radius_m)
            taken = self._kept.add(t_s, seen, chaser)
            if isinstance(seen, CentroidSeen):
                self._refused_centroids = 0 if taken else self._refused_centroids + 1

    def _snapshot(self, verdict: Estimate, chaser: ChaserState) -> Predictor:
        body, belief = self._kept.body if self._kept else None, self._belief
        verdict = replace(verdict, age_s=verdict.t_s - self._seen_s)
        if self._kept and belief and belief.posed_s is not None:
            belief, learned = self._kept.candid(belief)
            verdict = with_mass(replace(verdict, ambiguous=bool(self._doubt)), belief, learned)
        if self._watch:
            verdict = replace(verdict, size_m=self._watch.size_m)
        return Predictor(
            last=verdict,
            chaser=chaser,
            body=body,
            disturbances=self._disturbances,
            belief=belief,
            twins=self._twins,
            unseen=self._unseen,
            sight=self._sight,
            spin=self._watch.spin if self._watch else None,
        )
