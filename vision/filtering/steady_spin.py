"""What a spin about a principal axis cannot show: the inertia, and the centre along the axis.

The filter takes noise in such a spin for a slight nutation, and so seems to learn both. That does
no harm to the pose or the rate, but must not be passed on as knowledge.
"""

import math
from dataclasses import replace

import numpy as np

from vision.filtering.assumptions import Body
from vision.filtering.belief import CENTRE, POSITION, RATE, SIZE, SPREAD, Belief, crossing
from vision.filtering.inertia import inertia_of

# The nutation that noise can pass for, in standard deviations of the rate.
_FALSE_NUTATION = 5.0


def steadiness(belief: Belief) -> float:
    """Near 1 while no nutation stands out from the noise, and near 0 once one does."""
    rate, inertia = belief.mean[RATE], inertia_of(belief.mean[SPREAD])
    change = np.linalg.solve(inertia, crossing(inertia @ rate) @ rate)
    noise = _FALSE_NUTATION**2 * belief.covariance[RATE, RATE].trace() * (rate @ rate)
    return float(1 / (1 + (change @ change / noise) ** 3)) if noise > 0 else 1.0


def with_open_centre(belief: Belief, body: Body, steady: float) -> Belief:
    """As unsure of the centre along the spin axis as at first, if the spin is `steady`."""
    rate = belief.mean[RATE]
    if body.axis is not None or not rate.any():
        return belief
    axis = rate / math.sqrt(rate @ rate)
    strayed_m = axis @ (belief.mean[CENTRE] - body.centre_m)
    variance = (
        body.centre_sigma_m**2 + strayed_m**2 - axis @ belief.covariance[CENTRE, CENTRE] @ axis
    )
    slide = np.zeros(SIZE)
    slide[CENTRE], slide[POSITION] = axis, belief.inertial_from_body @ axis
    added = steady * max(float(variance), 0.0) * np.outer(slide, slide)
    return replace(belief, covariance=belief.covariance + added)


def learned(belief: Belief, body: Body, steady: float) -> Body:
    """`body` with what is now known of its mass; its inertia is the first guess's if `steady`."""
    if body.axis is not None:
        return body
    variance = with_open_centre(belief, body, steady).covariance[CENTRE, CENTRE].trace()
    news = belief.mean[SPREAD] - body.spread
    return replace(
        body,
        centre_m=belief.mean[CENTRE],
        centre_sigma_m=min(math.sqrt(variance), body.centre_sigma_m),
        spread=body.spread + (1 - steady) * news,
        spread_covariance=steady * body.spread_covariance
        + (1 - steady) * (belief.covariance[SPREAD, SPREAD] + steady * np.outer(news, news)),
    )
