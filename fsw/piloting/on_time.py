"""Holds the on-time that thrusters report against what they were sent.

There is no accelerometer, so this is all that shows an impulse to have been given.
"""

import math

import numpy as np

from flatsat_core.astro.vectors import ZERO, Vec3, add_scaled, vec
from flatsat_core.kernel import Records, kernel
from fsw.drivers.actuators import ON_TIME_GRAIN

COUNT = np.dtype(
    [
        ("known", "?"),  # `reported_s` is its counter as of `at_s`
        ("reported_s", "f8"),
        ("at_s", "f8"),
        ("awaited_s", "f8"),  # sent, and not yet in a report
        ("from_s", "f8"),  # its last pulse
        ("until_s", "f8"),
    ],
    align=True,
)


@kernel
def reconcile(
    counts: Records, jets: Records, reports: Records, now_s: float
) -> tuple[Vec3, float, float]:
    """The push that was not as sent, its impulse, and the time up to which all is accounted for.

    What was sent to a thruster that has fallen silent is taken not to have been given.
    """
    push_n_s, impulse_n_s, settled_s = ZERO, 0.0, now_s
    for i in range(len(counts)):
        count, report, extra_s = counts[i], reports[i], 0.0
        if not report.sound:
            extra_s, count.awaited_s, count.known = -count.awaited_s, 0.0, False
        elif report.at_s > count.at_s or not count.known:
            ahead_s = count.until_s - (report.at_s if report.at_s > count.from_s else count.from_s)
            ahead_s = ahead_s if ahead_s > 0.0 else 0.0
            fired_s = report.total_on_time_s - count.reported_s
            if (
                count.known
                and 0.0
                <= fired_s
                <= now_s - count.at_s + 1.0 + 4.0 * ON_TIME_GRAIN * count.reported_s
            ):
                extra_s = fired_s - (count.awaited_s - ahead_s)
            count.known, count.reported_s, count.at_s = True, report.total_on_time_s, report.at_s
            count.awaited_s = ahead_s
        if count.awaited_s > 1e-9 and count.at_s < settled_s:
            settled_s = count.at_s
        if math.isfinite(extra_s):
            push_n_s = add_scaled(push_n_s, vec(jets[i].direction), jets[i].thrust_n * extra_s)
            impulse_n_s += jets[i].thrust_n * extra_s
    return push_n_s, impulse_n_s, settled_s
