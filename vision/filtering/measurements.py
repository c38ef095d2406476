"""What a frame can say about the target, and how that corrects a belief.

An estimator's error is mostly a function of the view, so successive frames repeat much of it. A
filter that took them as independent would soon be sure of a wrong answer. Each measurement's
covariance is therefore split into a part that is new in every frame, a part that drifts as the
view changes, and a part that stays; the last two are states.
"""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeAlias

import cv2
import numpy as np

from flatsat_core.kernel import Floats
from vision.filtering.assumptions import Body
from vision.filtering.belief import (
    ATTITUDE,
    CENTRE,
    CENTROID_DRIFT,
    EYE,
    POSE_BIAS,
    POSE_DRIFT,
    POSITION,
    RATE,
    SIZE,
    TRANSLATION,
    Belief,
    crossing,
    turn,
)
from vision.pose import Pose

_CENTROID_FRESH = 0.02
# A turn known no better than this is not measured: its value is only the tracker's starting point.
_UNSEEN_RAD = 0.25
_FINEST_RAD = 1e-6
_SETTLED_AXIS = 4.0


class Persistence(NamedTuple):
    """The parts of a pose's error, as multiples of its covariance."""

    fresh: float = 0.4
    drifting: float = 0.5
    lasting: float = 0.1


@dataclass(frozen=True, eq=False)
class PoseSeen:
    pose: Pose
    covariance: Floats
    """6 × 6, of the step that `Pose.moved` takes."""
    unobservable: tuple[Floats, ...] = ()
    persistence: Persistence = field(default_factory=Persistence)


@dataclass(frozen=True, eq=False)
class CentroidSeen:
    """The middle of what the lidar returned, in the camera frame."""

    centroid_m: Floats
    sigma_m: float
    """How far that may lie from the centre of mass."""


@dataclass(frozen=True, eq=False)
class BearingSeen:
    """The middle of what the image shows, as a unit vector in the camera frame."""

    direction: Floats
    sigma_rad: float


Measurement: TypeAlias = PoseSeen | CentroidSeen | BearingSeen


class Correction(NamedTuple):
    belief: Belief
    surprise: float
    """The normalised innovation, squared."""
    freedom: int
    innovation: Floats
    """Whitened; of a pose, six numbers along the camera's axes."""


class _Linear(NamedTuple):
    residual: Floats
    slope: Floats
    noise: Floats
    rows: Floats | None = None
    """The combinations of the six numbers of a pose that were measured."""


def pose_of(belief: Belief) -> tuple[Pose, Floats]:
    """Before the camera, with the slope of its error against the state's."""
    chaser = belief.chaser
    to_camera = chaser.inertial_from_camera.T
    rotation = to_camera @ belief.inertial_from_body
    centre_m = belief.mean[CENTRE]
    t_m = to_camera @ belief.mean[POSITION] - rotation @ centre_m - chaser.lever_arm_m
    slope = np.zeros((6, SIZE))
    slope[:3, ATTITUDE] = rotation
    slope[3:, ATTITUDE] = rotation @ crossing(centre_m)
    slope[3:, POSITION], slope[3:, CENTRE] = to_camera, -rotation
    return Pose(rotation, t_m), slope


def corrected(belief: Belief, seen: Measurement, body: Body) -> Correction:
    if isinstance(seen, PoseSeen):
        if belief.posed_s is None:
            belief = belief.facing(seen.pose.rotation, body)
        residual, slope, noise, rows = _pose(belief, seen, body)
        belief = replace(belief, posed_s=belief.t_s, cloud=None)
    else:
        residual, slope, noise, rows = _centre(belief, seen)
    shared = belief.covariance @ slope.T
    variances, directions = np.linalg.eigh(slope @ shared + noise)
    whiten = directions / np.sqrt(variances) @ directions.T
    gain = shared @ whiten @ whiten
    step = gain @ residual
    # Joseph's form, since the first frames shrink variances by ten orders of magnitude.
    kept = np.eye(SIZE) - gain @ slope
    covariance = kept @ belief.covariance @ kept.T + gain @ noise @ gain.T
    belief = _stepped(belief, step, covariance, body)
    white = whiten @ residual
    innovation = np.zeros(6) if rows is None else white @ rows
    return Correction(belief, float(white @ white), len(white), innovation)


def _stepped(belief: Belief, step: Floats, covariance: Floats, body: Body) -> Belief:
    """Corrected so that what is known of the motion of the body's origin stays as it was found.

    The origin is what is measured. Otherwise each correction of the attitude would pass for a
    turn of the body, and seem to show where its centre of mass is.
    """
    mean = belief.mean + step
    mean[ATTITUDE] = 0.0
    rotation = belief.inertial_from_body @ turn(step[ATTITUDE])
    old, old_slope = _arm(belief.inertial_from_body, belief.mean)
    new, new_slope = _arm(rotation, mean)
    mean[TRANSLATION] += new - old - old_slope @ step
    change = np.eye(SIZE)
    # Nothing shows where along a steady spin axis the centre lies, wherever that axis proves to be.
    # A body of revolution's stays on the body's own axis.
    rate = belief.mean[RATE]
    if body.axis is None and (rate_squared := rate @ rate) > _SETTLED_AXIS * (
        step[RATE] @ step[RATE]
    ):
        change[CENTRE, CENTRE] = turn(crossing(rate) @ step[RATE] / rate_squared)
    change[TRANSLATION] += new_slope @ change - old_slope
    covariance = change @ covariance @ change.T
    covariance = (covariance + covariance.T) / 2
    return replace(belief, inertial_from_body=rotation, mean=mean, covariance=covariance)


def _arm(rotation: Floats, mean: Floats) -> tuple[Floats, Floats]:
    """The centre of mass's position and velocity from the body's origin, with their slope."""
    spin, centre_m = crossing(mean[RATE]), mean[CENTRE]
    swing_m_s = spin @ centre_m
    slope = np.zeros((6, SIZE))
    slope[:3, ATTITUDE] = slope[3:, RATE] = rotation @ crossing(-centre_m)
    slope[3:, ATTITUDE] = rotation @ crossing(-swing_m_s)
    slope[:3, CENTRE], slope[3:, CENTRE] = rotation, rotation @ spin
    return np.concatenate([rotation @ centre_m, rotation @ swing_m_s]), slope


def _pose(belief: Belief, seen: PoseSeen, body: Body) -> _Linear:
    expected, slope = pose_of(belief)
    pose, covariance, unseen = seen.pose, seen.covariance, list(seen.unobservable)
    if body.axis is not None:
        pose = rolled_towards(pose, expected, body)
        # The roll moved the origin, so the error is carried to the axis and back again.
        shift = np.eye(6)
        shift[3:, :3] = -crossing(pose.t_m - seen.pose.t_m)
        covariance = shift @ covariance @ shift.T
        axis = expected.rotation @ body.axis
        roll = np.concatenate([axis, crossing(expected.rotation @ body.centre_m) @ axis])
        covariance = covariance + np.outer(roll, roll)
    for axis in unseen:
        if axis @ covariance[:3, :3] @ axis < _UNSEEN_RAD**2:
            covariance = covariance + np.pad(np.outer(axis, axis), (0, 3))
    if sigma_rad := belief.chaser.attitude_sigma_rad:
        swing = sigma_rad * np.vstack([EYE, -crossing(pose.t_m + belief.chaser.lever_arm_m)])
        covariance = covariance + swing @ swing.T

    # In radii, so that turns and shifts are alike in size.
    units = np.repeat([1.0, 1 / body.radius_m], 3)
    variances, directions = np.linalg.eigh(covariance * np.outer(units, units))
    measured = variances * (directions[:3] ** 2).sum(axis=0) < _UNSEEN_RAD**2
    rows, variances = directions.T[measured], variances[measured].clip(_FINEST_RAD**2)
    root = np.sqrt(variances)[:, None] * rows

    turn_rad = cv2.Rodrigues(pose.rotation @ expected.rotation.T)[0].ravel()
    residual = rows * units @ np.concatenate([turn_rad, pose.t_m - expected.t_m])
    slope = rows * units @ slope
    fresh, drifting, lasting = seen.persistence
    for part, share in ((POSE_DRIFT, drifting), (POSE_BIAS, lasting)):
        slope[:, part] = math.sqrt(share) * root
        residual -= slope[:, part] @ belief.mean[part]

    # The product of the errors of the attitude and of the centre, which the slope leaves out.
    centre_m = belief.mean[CENTRE]
    turn_variance = turn_rad @ turn_rad + covariance[:3, :3].trace()
    if body.axis is not None:
        # A roll about the axis does not move a centre that lies on it.
        turn_variance -= max(np.linalg.eigvalsh(covariance[:3, :3])[-1], 0.0)
    turn_variance = min(belief.attitude_sigma_rad**2, turn_variance)
    arm_variance = belief.covariance[CENTRE, CENTRE].trace() + turn_variance * (centre_m @ centre_m)
    shifts = rows[:, 3:] / body.radius_m
    noise = np.diag(fresh * variances) + shifts @ shifts.T * (turn_variance * arm_variance / 4)
    return _Linear(residual, slope, noise, rows)


def rolled_towards(pose: Pose, wanted: Pose, body: Body) -> Pose:
    """Of the poses that a body of revolution cannot be told apart in, the nearest to `wanted`."""
    assert body.axis is not None
    between = pose.rotation.T @ wanted.rotation
    sine = -np.trace(crossing(body.axis) @ between)
    roll = turn(body.axis * math.atan2(sine, between.trace() - body.axis @ between @ body.axis))
    return pose @ Pose(roll, body.centre_m - roll @ body.centre_m)


def _centre(belief: Belief, seen: CentroidSeen | BearingSeen) -> _Linear:
    chaser = belief.chaser
    to_camera = chaser.inertial_from_camera.T
    slope = np.zeros((3, SIZE))
    slope[:, POSITION] = to_camera
    if belief.posed_s is None:
        slope[:, CENTRE] = -to_camera
    range_m = float(np.linalg.norm(slope @ belief.mean - chaser.lever_arm_m))
    if isinstance(seen, CentroidSeen):
        seen_m, sigma_m, rows = seen.centroid_m, seen.sigma_m, EYE
    else:
        seen_m, sigma_m = seen.direction * range_m, seen.sigma_rad * range_m
        rows = np.linalg.svd(seen.direction[None])[2][1:]
    slope[:, CENTROID_DRIFT] = to_camera * sigma_m
    residual = seen_m + chaser.lever_arm_m - slope @ belief.mean
    variance = _CENTROID_FRESH * sigma_m**2 + (chaser.attitude_sigma_rad * range_m) ** 2
    return _Linear(rows @ residual, rows @ slope, variance * np.eye(len(rows)))
