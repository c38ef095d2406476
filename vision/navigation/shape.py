"""What a known mesh gives the navigator: estimators of its pose, and the poses that look alike."""

from functools import cached_property

import numpy as np

from flatsat_core.kernel import Floats
from vision.acquisition import Acquirer
from vision.camera import Camera
from vision.filtering.assumptions import Body
from vision.filtering.belief import turn
from vision.filtering.inertia import inertia_of
from vision.filtering.measurements import rolled_towards
from vision.frame import Frame
from vision.mesh import Mesh
from vision.pose import Pose, PoseFix
from vision.symmetry import Symmetries, symmetries
from vision.tracking import Accuracy, Tracker, acquire_from_points

# A near symmetry brings all but this share of the surface within this share of the radius.
_NEAR_OUTLIERS, _NEAR_TOLERANCE = 0.25, 0.03
_SAME_TURN_DEG = 15.0
_ROLLS = 6


class Shape:
    """Each part is prepared when it is first needed, since most take seconds."""

    def __init__(self, mesh: Mesh, camera: Camera, accuracy: Accuracy | None) -> None:
        self.mesh, self._camera, self._accuracy = mesh, camera, accuracy
        self._acquirers: dict[Camera, Acquirer] = {}

    def set_camera(self, camera: Camera) -> None:
        self._acquirers = {c: a for c, a in self._acquirers.items() if c in (camera, self._camera)}
        self._camera = camera

    def tracker(self) -> Tracker:
        return Tracker(self.mesh, self._camera, self._accuracy)

    def acquire(self, frame: Frame, from_points: bool) -> PoseFix:
        if frame.points_m is not None and (from_points or frame.image is None):
            return acquire_from_points(self.mesh, frame.points_m, self._accuracy)
        assert frame.image is not None
        if self._camera not in self._acquirers:
            self._acquirers[self._camera] = Acquirer(self.mesh, self._camera)
        return self._acquirers[self._camera].acquire(frame.image, frame.points_m)

    @cached_property
    def symmetries(self) -> Symmetries:
        return symmetries(self.mesh)

    @cached_property
    def body(self) -> Body:
        return Body.from_mesh(self.mesh, self.symmetries.axis)

    @cached_property
    def near_twins(self) -> tuple[Pose, ...]:
        """Turns that change little, and half turns about the principal axes; none that is exact."""
        near = symmetries(self.mesh, _NEAR_TOLERANCE, _NEAR_OUTLIERS)
        turns = list(near.turns)
        if near.axis is not None and self.symmetries.axis is None:
            point, direction = near.axis
            turns += [_about(point, direction * 2 * np.pi * k / _ROLLS) for k in range(1, _ROLLS)]
        if self.symmetries.axis is None or not self.symmetries.turns:
            turns += [_about(self.body.centre_m, np.pi * axis) for axis in self._principal_axes()]
        kept = [Pose(np.eye(3), np.zeros(3))]
        for twin in turns:
            if all(self.apart_deg(twin, other) > _SAME_TURN_DEG for other in kept):
                kept.append(twin)
        return tuple(kept[1:])

    def nearest(self, pose: Pose, wanted: Pose) -> Pose:
        """Of the poses that look exactly like `pose`, the one nearest to `wanted`."""
        twins = [pose, *(pose @ twin for twin in self.symmetries.turns)]
        if self.body.axis is not None:
            twins = [rolled_towards(twin, wanted, self.body) for twin in twins]
        return max(twins, key=lambda twin: float(np.vdot(twin.rotation, wanted.rotation)))

    def apart_deg(self, pose: Pose, other: Pose) -> float:
        return self.nearest(pose, other).angle_to_deg(other)

    def _principal_axes(self) -> list[Floats]:
        return list(np.linalg.eigh(inertia_of(Body.from_mesh(self.mesh).spread))[1].T)


def _about(point_m: Floats, rotation_rad: Floats) -> Pose:
    rotation = turn(rotation_rad)
    return Pose(rotation, point_m - rotation @ point_m)
