"""One body rate from any number of gyros, each with its own bias.

The rate is the mean of the gyros in use, so their noise averages down. The attitude filter sees
only the bias that they have in common; the differences are learnt here, from how they disagree.
Losing a gyro therefore leaves no step in the rate.
"""

import numpy as np

from flatsat_core.astro.vectors import ZERO, Vec3, add, add_scaled, put, scale, sub, vec
from flatsat_core.kernel import Records, kernel

# A gyro that comes back joins the others once it has been compared with them this many times.
SETTLING_SAMPLES = 50
LONGEST_AVERAGE = 1000

GYRO = np.dtype([("bias_rad_s", "f8", 3), ("samples", "i8"), ("used", "?")], align=True)


@kernel
def blend(gyros: Records, readings: Records) -> tuple[Vec3, int, bool]:
    """The rate, the number of gyros in it, and whether those differ from the last call's."""
    settled = False
    for i in range(len(gyros)):
        settled |= readings[i].valid and gyros[i].samples >= SETTLING_SAMPLES
    total, count, changed = ZERO, 0, False
    for i in range(len(gyros)):
        gyro = gyros[i]
        used = readings[i].valid and (gyro.samples >= SETTLING_SAMPLES or not settled)
        changed |= used != gyro.used
        gyro.used = used
        if used:
            total = add(total, sub(vec(readings[i].rate_rad_s), vec(gyro.bias_rad_s)))
            count += 1
    rate = scale(total, 1.0 / max(count, 1))
    for i in range(len(gyros)):
        gyro = gyros[i]
        if readings[i].fresh:
            gyro.samples += 1
            bias = vec(gyro.bias_rad_s)
            apart = sub(sub(vec(readings[i].rate_rad_s), bias), rate)
            put(gyro.bias_rad_s, add_scaled(bias, apart, 1.0 / min(gyro.samples, LONGEST_AVERAGE)))
        elif not readings[i].valid:
            gyro.samples = 0
    return rate, count, changed


@kernel
def shift_biases(gyros: Records, by_rad_s: Vec3) -> None:
    for i in range(len(gyros)):
        if gyros[i].samples > 0:
            put(gyros[i].bias_rad_s, add(vec(gyros[i].bias_rad_s), by_rad_s))
