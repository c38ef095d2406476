"""What the feed's driver and app tell the others."""

from dataclasses import dataclass

import numpy as np

from flatsat_core.mission.schema.feed import MOST_VESSELS
from fsw.bus import Table, Topic
from fsw.topics import _readings


@dataclass(frozen=True)
class Inhibit:
    """All the thrusters that may not fire from now on, though nothing is wrong with them."""

    thrusters: frozenset[str]
    fault: str = ""
    """What has taken all thrust away, until some of it is back."""


INHIBIT = Topic[Inhibit]("inhibit")

FEEDS = _readings("feed", ("pressure_pa", "f8", MOST_VESSELS), ("open", "i8"))
# While `doubtful`, missing thrust says nothing about a thruster.
SUPPLY = Table("supply", np.dtype([("doubtful", "?")]))
