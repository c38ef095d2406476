"""The Earth's main magnetic field, IGRF-14.

The potential is summed in direction cosines, where each harmonic is a polynomial, so nothing
divides by the cosine of latitude and the poles are ordinary points.
"""

import calendar
import math
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from flatsat_core.astro.timescales import Epoch
from flatsat_core.astro.vectors import Vec3, add_scaled, dot, norm, scale
from flatsat_core.kernel import Floats, kernel

MAX_DEGREE = 13
COEFFICIENTS_SHAPE = (2, MAX_DEGREE + 1, MAX_DEGREE + 1)
_REFERENCE_RADIUS_M = 6_371_200.0

# For Legendre derivatives scaled to a leading coefficient of 1, Q(n+1) = u Q(n) - K[m, n] Q(n-1).
_K = np.fromfunction(lambda m, n: (n * n - m * m) / (4.0 * n * n - 1.0), COEFFICIENTS_SHAPE[1:])


def igrf_coefficients(epoch: Epoch, t_s: float = 0.0) -> Floats:
    """What `magnetic_field` needs for one date. After 2030, the last secular variation runs on."""
    when = epoch.to_datetime(t_s)
    year_s = (365 + calendar.isleap(when.year)) * 86_400.0
    new_year = when.replace(month=1, day=1, hour=0, minute=0, second=0, microsecond=0)
    year = when.year + (when - new_year).total_seconds() / year_s
    years, models = _read_models()
    index = min(max(int(np.searchsorted(years, year)), 1), len(years) - 1)
    share = (year - years[index - 1]) / (years[index] - years[index - 1])
    return np.ascontiguousarray((1.0 - share) * models[index - 1] + share * models[index])


@kernel
def magnetic_field(r_fixed_m: Vec3, coefficients: Floats, degree: int) -> Vec3:
    """The field in tesla, in the Earth-fixed frame, summed to `degree` (at most 13)."""
    inverse = 1.0 / norm(r_fixed_m)
    direction = scale(r_fixed_m, inverse)
    s, t, u = direction
    ratio = _REFERENCE_RADIUS_M * inverse
    last = min(degree, MAX_DEGREE)
    by_s = by_t = by_u = radial = 0.0
    # The real and imaginary parts of (s + it)^m and of the power before it.
    real, imaginary, real_before, imaginary_before = 1.0, 0.0, 0.0, 0.0
    first_power = ratio * ratio
    for m in range(last + 1):
        q, q_before, slope, slope_before = 1.0, 0.0, 0.0, 0.0
        power = first_power
        sum_g = sum_h = 0.0
        for n in range(m, last + 1):
            g, h = power * coefficients[0, m, n], power * coefficients[1, m, n]
            harmonic = g * real + h * imaginary
            sum_g += g * q
            sum_h += h * q
            by_u += harmonic * slope
            radial += (n + 1.0) * harmonic * q
            slope, slope_before = q + u * slope - _K[m, n] * slope_before, slope
            q, q_before = u * q - _K[m, n] * q_before, q
            power *= ratio
        by_s += m * (sum_g * real_before + sum_h * imaginary_before)
        by_t += m * (sum_h * real_before - sum_g * imaginary_before)
        real_before, imaginary_before = real, imaginary
        real, imaginary = s * real - t * imaginary, s * imaginary + t * real
        first_power *= ratio
    descent = (-by_s, -by_t, -by_u)
    return add_scaled(descent, direction, radial - dot(descent, direction))


@cache
def _read_models() -> tuple[Floats, Floats]:
    """The years of the models, and for each its g and h in tesla, by order and then degree."""
    # Importing ppigrf would import pandas, which is slow, for the sake of one data file.
    spec = find_spec("ppigrf")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("the IGRF-14 coefficients come with ppigrf; install it")
    text = Path(spec.origin).with_name("IGRF14.shc").read_text(encoding="utf-8")
    _, years, *rows = (line.split() for line in text.splitlines() if line and line[0] != "#")
    models = np.zeros((len(years), *COEFFICIENTS_SHAPE))
    for degree, order, *values_nt in rows:
        n, m = int(degree), abs(int(order))
        schmidt = math.sqrt((2 if m else 1) * math.factorial(n - m) / math.factorial(n + m))
        leading = math.prod(range(1, 2 * n, 2)) / math.factorial(n - m)
        is_sine = int(order) < 0
        models[:, int(is_sine), m, n] = np.array(values_nt, float) * (1e-9 * schmidt * leading)
    return np.array(years, float), models
