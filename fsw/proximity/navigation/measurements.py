"""What each source says of the filter's state."""

import math

import numpy as np

from flatsat_core.kernel import Floats
from fsw.proximity.navigation.filter import Measured, RelativeFilter
from fsw.proximity.navigation.frames import to_orbital
from fsw.proximity.navigation.sightings import Sighting
from fsw.proximity.navigation.states import (
    CENTRE,
    FIX_BIAS,
    LASTING,
    POSITION,
    RELATIVE,
    TARGET,
    VELOCITY,
)

_EYE, _EYE_6 = np.eye(3), np.eye(6)
_JITTER_RAD = 5e-5  # of the attitude's estimate, from one frame to the next


def tracking_covariance(state: Floats, sigmas: Floats) -> Floats:
    """Inertial, from the sigmas of a position in RIC and of a velocity as seen from those axes."""
    back = np.linalg.inv(to_orbital(state))
    return np.asarray(back * sigmas**2 @ back.T)


def of_target(f: RelativeFilter, state: Floats, covariance: Floats) -> Measured:
    slope = np.zeros((6, len(f.mean)))
    slope[:, TARGET] = _EYE_6
    return Measured(state - f.mean[TARGET], slope, covariance)


def of_stack(f: RelativeFilter, state: Floats, covariance: Floats, bias: Floats) -> Measured:
    """`bias` is 6 × 3: what the receiver's bias adds to the state."""
    slope = np.zeros((6, len(f.mean)))
    slope[:, TARGET] = slope[:, RELATIVE] = _EYE_6
    slope[:, FIX_BIAS] = bias
    return Measured(state - slope @ f.mean, slope, covariance)


def of_sighting(f: RelativeFilter, seen: Sighting, since_m: Floats, askew_rad: float) -> Measured:
    """`since_m` is where the stack was at the exposure, less where its velocity now would put it.

    `askew_rad` is the sigma of the sensor's alignment.
    """
    slope = np.zeros((3, len(f.mean)))
    slope[:, POSITION], slope[:, VELOCITY] = -_EYE, (f.t_s - seen.t_s) * _EYE
    if seen.inertial_from_target is not None:
        slope[:, CENTRE] = -seen.inertial_from_target
    expected_m = slope @ f.mean - since_m - seen.arm_m
    is_bearing = seen.kind == "bearing"
    range_m = math.hypot(*(expected_m if is_bearing else seen.seen))
    line = (expected_m if is_bearing else seen.seen) / range_m
    across_m2 = (_EYE - np.outer(line, line)) * range_m**2
    scale = range_m**2 if is_bearing else 1.0
    noise = seen.fresh * scale + _JITTER_RAD**2 * across_m2
    variances, axes = np.linalg.eigh(seen.lasting * scale + askew_rad**2 * across_m2)
    part = LASTING[seen.kind]
    slope[:, part] = axes * np.sqrt(variances.clip(0)) @ axes.T
    expected_m += slope[:, part] @ f.mean[part]
    if not is_bearing:
        return Measured(seen.seen - expected_m, slope, noise)
    # Across the expected line and not the measured one, whose noise would seem to show the range.
    rows = np.linalg.svd(line[None])[2][1:]
    residual_m = rows @ (seen.seen * range_m - expected_m)
    # The product of the errors along the line and across it, which the slope leaves out.
    spread_m2 = f.covariance[POSITION, POSITION]
    product = line @ spread_m2 @ line / range_m**2 * (rows @ spread_m2 @ rows.T)
    return Measured(residual_m, rows @ slope, rows @ noise @ rows.T + product)
