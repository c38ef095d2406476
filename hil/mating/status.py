"""What the bench knows of captures and of contact, for checks and for the reason of a collision."""

import math

import numpy as np

from flatsat_core.kernel import Floats
from flatsat_core.mission.schema.devices import Latch

# Errors are of position, speed, angle and rate.
ERRORS = {"position_m": "m", "speed_m_s": "m/s", "angle_deg": "°", "rate_deg_s": "°/s"}
TO_SHOWN = np.array([1.0, 1.0, math.degrees(1), math.degrees(1)])
MATING = np.dtype(
    [("errors", "f8", 4), ("at_capture", "f8", 4), ("captures", "i8"), ("clearance_m", "f8")],
    align=True,
)


def limits_of(latch: Latch) -> Floats:
    """In SI units."""
    return np.asarray([getattr(latch.envelope, key) for key in ERRORS] / TO_SHOWN)


def describe_miss(errors: Floats, latch: Latch) -> str:
    """Empty if these, in SI units, are all within its envelope."""
    misses = []
    for (key, unit), error in zip(ERRORS.items(), errors * TO_SHOWN, strict=True):
        spaced = unit if unit.startswith("°") else f" {unit}"
        if error > (limit := getattr(latch.envelope, key)):
            misses.append(f"{key.split('_')[0]} {error:.3g}{spaced} against {limit:g}{spaced}")
    return f"outside the envelope, with {', '.join(misses)}" if misses else ""
