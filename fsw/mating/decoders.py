"""From the reports of latches and arms to the rows of their tables."""

import math
from collections.abc import Callable

from flatsat_core.kernel import Records, kernel
from fsw.bus import Table
from fsw.drivers.reception import accept
from fsw.mating.topics import ARMS, LATCHES


@kernel
def _latches(channels: Records, reports: Records, rows: Records) -> None:
    for i in range(len(rows)):
        armed, latched = reports[i].armed, reports[i].latched
        if accept(channels[i], rows[i], reports[i].status, armed + latched <= 1):
            rows[i].armed, rows[i].latched = armed != 0, latched != 0


@kernel
def _arms(channels: Records, reports: Records, rows: Records) -> None:
    for i in range(len(rows)):
        angles_rad, total_rad = reports[i].angle_rad, 0.0
        for angle_rad in angles_rad:
            total_rad += angle_rad
        if accept(channels[i], rows[i], reports[i].status, math.isfinite(total_rad)):
            for joint in range(len(angles_rad)):
                rows[i].angle_rad[joint] = angles_rad[joint]


DECODERS: dict[str, tuple[Table, Callable[..., None]]] = {
    "latch": (LATCHES, _latches),
    "arm": (ARMS, _arms),
}
