"""What the apps that hold things are told."""

from dataclasses import dataclass

import numpy as np

from flatsat_core.mission.schema.devices import MOST_JOINTS
from fsw.bus import Table, Topic
from fsw.topics import GYROS

_STATE = [(name, GYROS.layout[name]) for name in (GYROS.layout.names or ())[:-1]]
# As the drivers' other tables of readings.
LATCHES = Table(
    "latch", np.dtype([*_STATE, ("armed", "?"), ("latched", "?")], align=True), per="latch"
)
ARMS = Table("arm", np.dtype([*_STATE, ("angle_rad", "f8", MOST_JOINTS)], align=True), per="arm")


@dataclass(frozen=True)
class Cargo:
    """What a carried vehicle has said of itself over its wire."""

    vehicle: str
    armed: bool
    latched: bool
    propellant_kg: float | None = None


CARGO = Topic[Cargo]("cargo")
