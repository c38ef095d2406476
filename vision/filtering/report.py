"""Turns a belief into the estimate that users read."""

import math
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from flatsat_core.kernel import Floats
from vision.filtering.assumptions import Body
from vision.filtering.belief import (
    ATTITUDE,
    CENTRE,
    POSITION,
    RATE,
    SIZE,
    VELOCITY,
    Belief,
    crossing,
)
from vision.filtering.estimate import Estimate
from vision.filtering.inertia import inertia_of, ratios_of
from vision.filtering.measurements import pose_of

# Of an angle that could be anything, and of a rate that could be any that the filter can follow.
_ANY_ANGLE_RAD = math.pi / math.sqrt(3)
_ANY_RATE_RAD_S = math.radians(6.0)
_ANY_POSITION_M, _ANY_VELOCITY_M_S = 1e6, 1e3
_CIRCLE_VARIANCE = 1.5  # the mean of (1 − cos θ)²
_ATTITUDE_AND_RATE = np.ix_([0, 1, 2, 9, 10, 11], [0, 1, 2, 9, 10, 11])


def unknown_covariance() -> Floats:
    """`Estimate.covariance` when nothing is known."""
    sigmas = [_ANY_ANGLE_RAD, _ANY_POSITION_M, _ANY_VELOCITY_M_S, _ANY_RATE_RAD_S]
    return np.diag(np.repeat(sigmas, 3) ** 2)


def with_motion(
    estimate: Estimate, belief: Belief, body: Body, unseen: tuple[Floats, ...] = ()
) -> Estimate:
    """With position and velocity and, once a pose has been measured, pose and rate.

    `unseen` are axes of the body about which its attitude has never been measured.
    """
    to_camera = belief.chaser.inertial_from_camera.T
    position_m = to_camera @ belief.mean[POSITION]
    slope = np.zeros((12, SIZE))
    slope[3:6, POSITION] = slope[6:9, VELOCITY] = to_camera
    pose = pose_covariance = rate = None
    unobservable: tuple[Floats, ...] = ()
    if belief.posed_s is not None:
        pose, pose_slope = pose_of(belief)
        pose_covariance = pose_slope @ belief.covariance @ pose_slope.T
        rate = pose.rotation @ belief.mean[RATE]
        slope[:3, ATTITUDE] = slope[9:, RATE] = pose.rotation
        slope[9:, ATTITUDE] = -crossing(rate) @ pose.rotation
        covariance = slope @ belief.covariance @ slope.T
        if belief.cloud is not None:
            covariance = _with_the_clouds_rates(covariance, belief, pose.rotation)
        unobservable = tuple(
            pose.rotation @ axis for axis in (unseen if body.axis is None else [body.axis])
        )
        for axis in unobservable:
            roll = np.concatenate([axis, crossing(pose.rotation @ body.centre_m) @ axis])
            pose_covariance += _ANY_ANGLE_RAD**2 * np.outer(roll, roll)
            # An origin off the axis may lie anywhere on a circle, not only along its tangent.
            inward_m = crossing(axis) @ roll[3:]
            pose_covariance[3:, 3:] += _CIRCLE_VARIANCE * np.outer(inward_m, inward_m)
            covariance[:3, :3] += _ANY_ANGLE_RAD**2 * np.outer(axis, axis)
            covariance[9:, 9:] += _ANY_RATE_RAD_S**2 * np.outer(axis, axis)
    else:
        covariance = slope @ belief.covariance @ slope.T
        covariance[:3, :3] = _ANY_ANGLE_RAD**2 * np.eye(3)
        covariance[9:, 9:] = _ANY_RATE_RAD_S**2 * np.eye(3)
    sight_m = position_m - belief.chaser.lever_arm_m
    range_m = math.sqrt(sight_m @ sight_m) or math.inf
    bearing = sight_m / range_m
    across = covariance[3:6, 3:6].trace() - bearing @ covariance[3:6, 3:6] @ bearing
    return replace(
        estimate,
        bearing=bearing,
        bearing_sigma_rad=math.sqrt(max(across, 0.0) / 2) / range_m,
        pose=pose,
        pose_covariance=pose_covariance,
        unobservable=unobservable,
        position_m=position_m,
        velocity_m_s=to_camera @ belief.mean[VELOCITY],
        rate_rad_s=rate,
        covariance=covariance,
    )


def _with_the_clouds_rates(covariance: Floats, belief: Belief, rotation: Floats) -> Floats:
    """Angular momentum holds the inertial rate in, however far a sample's attitude has strayed."""
    assert belief.cloud is not None
    turns, rate = belief.cloud[:, ATTITUDE], belief.mean[RATE]
    rates = Rotation.from_rotvec(turns).apply(rate + belief.cloud[:, RATE]) - rate
    errors = np.hstack([turns @ rotation.T, rates @ rotation.T])
    covariance[_ATTITUDE_AND_RATE] = errors.T @ errors / len(errors)
    return covariance


def with_mass(estimate: Estimate, belief: Belief, learned: Body) -> Estimate:
    """With the centre of mass and the inertia, which do not change in a prediction."""
    estimate = replace(
        estimate,
        centre_of_mass_m=belief.mean[CENTRE].copy(),
        centre_of_mass_covariance=belief.covariance[CENTRE, CENTRE].copy(),
    )
    if learned.axis is not None:
        return estimate
    spread = learned.spread
    ratios, sigma = ratios_of(spread, learned.spread_covariance)
    return replace(
        estimate, inertia=inertia_of(spread), inertia_ratios=ratios, inertia_ratios_sigma=sigma
    )
