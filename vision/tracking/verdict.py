"""Says whether a refined pose is to be believed, and how far."""

import numpy as np
from scipy.linalg import eigh

from flatsat_core.kernel import Floats
from vision.pose import Pose, PoseFix
from vision.tracking.model import Model
from vision.tracking.refinement import Refined
from vision.tracking.spreads import spread

_LEAST_SUPPORT = 0.5
_LEAST_TURN_SUPPORT = 0.36
_SURE_TURN_SUPPORT = 0.48
_SURE_SUPPORT = 0.61
_CLEAR_SUPPORT = 0.66
_LEAST_COVERED = 0.95
_SURE_COVERED = 0.975
_LEAST_MATCHED_PX = 60
_LEAST_ON_SURFACE = 0.925
_SURE_ON_SURFACE = 0.97
_CLEAR_ON_SURFACE = 0.98
_DOUBT = 4.0
UNSEEN_DEG = 6.0
"""A turn whose sigma is wider than this counts as unobservable."""
_UNSEEN_SHIFT = 0.08
"""Likewise for a shift, as a share of the range."""


def image_fault(refined: Refined) -> str:
    """Why the image does not bear the pose out; empty if it does."""
    image = refined.image
    if image is None:
        return "none of the target's edges are in view"
    if image.matched_px < _LEAST_MATCHED_PX:
        return "the image shows too few of the target's edges"
    if image.support < _LEAST_SUPPORT:
        return f"only {max(image.support, 0):.0%} of the mesh's lit edges are in the image"
    if image.turn_support < _LEAST_TURN_SUPPORT:
        return "the outline fits, but the edges that would fix the attitude do not"
    if image.covered is not None and image.covered < _LEAST_COVERED:
        return f"{1 - image.covered:.0%} of what is lit lies outside the mesh's outline"
    return ""


def lidar_fault(refined: Refined) -> str:
    if refined.lidar is None or refined.lidar >= _LEAST_ON_SURFACE:
        return ""
    return f"only {refined.lidar:.0%} of the lidar points lie on the mesh"


def is_sure(refined: Refined) -> bool:
    if refined.lidar is not None:
        return refined.lidar >= _SURE_ON_SURFACE
    image = refined.image
    if image is None or (image.covered or 1) < _SURE_COVERED:
        return False
    return image.support >= _SURE_SUPPORT and image.turn_support >= _SURE_TURN_SUPPORT


def is_beyond_doubt(refined: Refined) -> bool:
    """So good a fit that no better one need be sought."""
    if refined.lidar is not None:
        return refined.lidar >= _CLEAR_ON_SURFACE
    return bool(is_sure(refined) and refined.image and refined.image.support >= _CLEAR_SUPPORT)


def covariance_of(model: Model, refined: Refined) -> Floats:
    """Of the model's pose: half a turn, or the whole range, where there is no information."""
    # What fits only in part is less well placed than its inliers suggest.
    misfit = 0.0 if refined.lidar is None else (1 - refined.lidar) / (1 - _CLEAR_ON_SURFACE)
    pose, information = refined.pose, refined.information / (1 + misfit**2)
    information = information / (1 if is_sure(refined) else _DOUBT)
    scale_m = max(pose.range_m, model.radius_m)
    limits = spread(UNSEEN_DEG, _UNSEEN_SHIFT * scale_m, _UNSEEN_SHIFT * scale_m, pose.t_m)
    strengths, directions = eigh(information, np.linalg.inv(limits))
    # So little information is no longer linear in the pose, and is better dropped.
    variances = np.where(strengths > 1, 1 / strengths.clip(1), (180 / UNSEEN_DEG) ** 2)
    return np.asarray((directions * variances) @ directions.T)


def held(pose: Pose, covariance: Floats, start: Pose) -> Pose:
    """`pose`, less any turn from `start` that the frame does not show."""
    axes = _unseen(covariance)
    if not len(axes):
        return pose
    # The shift that goes with such a turn, when its axis misses the model's origin.
    gain = covariance[:, :3] @ axes.T @ np.linalg.inv(axes @ covariance[:3, :3] @ axes.T)
    return pose.moved(gain @ axes @ pose.step_to(start)[:3])


def _unseen(covariance: Floats) -> Floats:
    variances, axes = np.linalg.eigh(covariance[:3, :3])
    return np.asarray(axes.T[variances > np.radians(2 * UNSEEN_DEG) ** 2])


def as_fix(model: Model, pose: Pose, covariance: Floats, score: float, sure: bool) -> PoseFix:
    """From the model's frame to the mesh's, naming whatever was not seen."""
    unseen = tuple(_unseen(covariance))
    scale_m = max(pose.range_m, model.radius_m)
    # What is left of a shift's variance once the turn is known.
    slides = np.linalg.eigvalsh(np.linalg.inv(covariance)[3:, 3:])[0] < 1 / scale_m**2
    reasons = {
        "the frame does not show a turn about one axis": len(unseen) == 1,
        "the frame does not show turns about several axes": len(unseen) > 1,
        "the target could slide unseen": slides,
        "the mesh fits the frame only in part": not sure,
    }
    back = np.linalg.inv(model.centring(pose))
    covariance = back @ covariance @ back.T
    return PoseFix(
        pose=model.uncentred(pose),
        covariance=(covariance + covariance.T) / 2,
        unobservable=unseen,
        doubtful=bool(slides or not sure),
        score=score,
        reason="; ".join(reason for reason, holds in reasons.items() if holds),
    )
