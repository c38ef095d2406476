"""From a feed's reports to the row of its table."""

import math
from collections.abc import Callable

from flatsat_core.kernel import Records, kernel
from fsw.bus import Table
from fsw.drivers.reception import accept
from fsw.feed.topics import FEEDS


@kernel
def _feeds(channels: Records, reports: Records, rows: Records) -> None:
    for i in range(len(rows)):
        pressures_pa, total_pa = reports[i].pressure_pa, 0.0
        for pressure_pa in pressures_pa:
            total_pa += pressure_pa
        if accept(channels[i], rows[i], reports[i].status, math.isfinite(total_pa)):
            rows[i].open = reports[i].open
            for vessel in range(len(pressures_pa)):
                rows[i].pressure_pa[vessel] = pressures_pa[vessel]


DECODERS: dict[str, tuple[Table, Callable[..., None]]] = {"feed": (FEEDS, _feeds)}
