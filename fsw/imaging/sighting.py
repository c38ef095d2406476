"""Turns what the navigator measured in one frame into a sighting for the relative orbit."""

import math

import numpy as np

from flatsat_core.kernel import Floats
from flatsat_core.mission.schema.proximity import Known
from fsw.proximity.navigation.frames import crossing
from fsw.proximity.navigation.sightings import Sighting
from vision.filtering.chaser import ChaserState
from vision.filtering.estimate import Estimate
from vision.filtering.measurements import BearingSeen, CentroidSeen

_EYE = np.eye(3)
# In the target's radii: how far the middle of the returns lies from its centre of mass, and how
# far it moves between scans. From within two radii, a scan shows only a part of it.
_CENTROID_LASTING, _CENTROID_FRESH, _PARTIAL_RADII = 0.2, 0.08, 2.0
_BEARING_FRESH = 0.25  # of its variance
_LEAST_POSE_M = 1.5e-3


def sighting_of(estimate: Estimate, chaser: ChaserState, known: Known) -> Sighting | None:
    seen, turn = estimate.seen, chaser.inertial_from_camera
    if seen is None:
        return None

    def made(kind: str, vector: Floats, fresh: Floats, lasting: Floats, **more: Floats) -> Sighting:
        return Sighting(
            kind=kind,  # type: ignore[arg-type]
            t_s=estimate.t_s,
            seen=turn @ vector,
            arm_m=turn @ chaser.lever_arm_m,
            fresh=turn @ fresh @ turn.T,
            lasting=turn @ lasting @ turn.T,
            **more,
        )

    if isinstance(seen, BearingSeen):
        across = seen.sigma_rad**2 * (_EYE - np.outer(seen.direction, seen.direction))
        return made("bearing", seen.direction, _BEARING_FRESH * across, across)
    if isinstance(seen, CentroidSeen):
        partial = max(_PARTIAL_RADII * known.radius_m / math.hypot(*seen.centroid_m), 1.0)
        scale_m2 = (known.radius_m * min(partial, 4.0)) ** 2 * _EYE
        fresh, lasting = _CENTROID_FRESH**2 * scale_m2, _CENTROID_LASTING**2 * scale_m2
        return made("position", seen.centroid_m, fresh, lasting)
    centre_m = np.array(known.structure.centre_of_mass_m)
    place_m = seen.pose.apply(centre_m)
    slope = np.hstack([-crossing(seen.pose.rotation @ centre_m), _EYE])
    covariance = slope @ seen.covariance @ slope.T + _LEAST_POSE_M**2 * _EYE
    new, drifting, staying = seen.persistence
    fresh = new * covariance
    for rival in estimate.alternatives:
        apart_m = rival.apply(centre_m) - place_m
        fresh = fresh + np.outer(apart_m, apart_m)
    facing = turn @ (estimate.pose or seen.pose).rotation
    lasting = (drifting + staying) * covariance
    return made("pose", place_m, fresh, lasting, inertial_from_target=facing)
