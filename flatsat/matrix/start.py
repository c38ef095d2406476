"""Where and how warm a flight of the matrix starts."""

import math
from collections.abc import Mapping

import numpy as np

from flatsat_core.astro.ephemeris import sun_state
from flatsat_core.astro.timescales import Epoch
from flatsat_core.mission.schema.mission import Mission
from flatsat_core.mission.schema.vehicle import Orbit

_BEFORE_NOON_DEG = 60.0


def joined(mission: Mission, mode: str, start_c: Mapping[str, float]) -> Mission:
    """The thermal nodes in `start_c` start at those temperatures."""
    thermal = {
        name: node.model_copy(update={"initial_c": start_c.get(name, node.initial_c)})
        for name, node in mission.thermal.items()
    }
    # A vehicle that has company stays with it, unless that is placed relative to it.
    company = mission.vehicles or any(target.orbit for target in mission.targets.values())
    orbit = mission.orbit if company else _in_the_morning(mission)
    return mission.model_copy(update={"boot_mode": mode, "thermal": thermal, "orbit": orbit})


def _in_the_morning(mission: Mission) -> Orbit:
    """A mode that steers by the Sun needs it at the start, and the fault comes while it is up."""
    sun_m, _ = sun_state(mission.body, Epoch(mission.epoch), 0.0)
    at_periapsis = mission.orbit.model_copy(update={"true_anomaly_deg": 0.0})
    x, y = (np.dot(sun_m, v) / np.linalg.norm(v) for v in at_periapsis.state(mission.body))
    noon_deg = math.degrees(math.atan2(y, x))
    return mission.orbit.model_copy(update={"true_anomaly_deg": noon_deg - _BEFORE_NOON_DEG})
