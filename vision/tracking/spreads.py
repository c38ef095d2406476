"""How unsure a pose of the model is: as a covariance, and as a distance in the image."""

import numpy as np

from flatsat_core.kernel import Floats
from vision.pose import Pose
from vision.tracking.model import Model

REACH_SIGMAS = 2.5
_TYPICAL_ARM = 0.7
"""Of the radius."""


def spread(turn_deg: float, across_m: float, along_m: float, sight: Floats) -> Floats:
    """A pose's covariance, from its sigmas across and along a line of sight."""
    covariance = np.diag([np.radians(turn_deg) ** 2] * 3 + [across_m**2] * 3)
    along = np.outer(sight, sight) / (sight @ sight + 1e-300)
    covariance[3:, 3:] += (along_m**2 - across_m**2) * along
    return covariance


def loose_tie(model: Model, pose: Pose) -> Floats:
    """Information that only keeps a fit from running away along what it cannot see."""
    shift_m = 0.05 * max(pose.range_m, model.radius_m)
    return np.asarray(np.linalg.inv(spread(5, shift_m, shift_m, pose.t_m)), float)


def radius_rad(model: Model, pose: Pose) -> float:
    """How large the model's nearer half looks."""
    return model.radius_m / max(pose.range_m - model.radius_m / 2, model.radius_m / 2)


def reach_rad(model: Model, pose: Pose, covariance: Floats) -> float:
    """How far an edge may be from where `pose` puts it."""
    arm_m, sight = _TYPICAL_ARM * model.radius_m, pose.t_m / (pose.range_m + 1e-300)
    turn2 = np.linalg.eigvalsh(covariance[:3, :3])[-1] * arm_m**2
    along2 = sight @ covariance[3:, 3:] @ sight
    across2 = (np.trace(covariance[3:, 3:]) - along2) / 2
    growth2 = along2 * (arm_m / max(pose.range_m, model.radius_m)) ** 2
    sigma_m = np.sqrt(max(turn2 + across2 + growth2, 0))
    return float(REACH_SIGMAS * sigma_m / model.radius_m * radius_rad(model, pose))
