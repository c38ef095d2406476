"""What the apps that pilot tell the others."""

from dataclasses import dataclass

import numpy as np

from flatsat_core.astro.vectors import Vec3
from fsw.bus import Table, Topic


@dataclass(frozen=True)
class BurnNews:
    wanted_m_s: Vec3
    """Inertial."""
    over: bool
    """False before its first pulse. A burn that is called off is never over."""


BURN = Topic[BurnNews]("burn")

# What all thrusters have done since the boot, coasts apart. A pulse counts from when it is sent,
# and is corrected by the on-time that its thruster reports. The app `jets` writes it.
THRUST = Table(
    "thrust",
    np.dtype(
        [
            ("delta_v_m_s", "f8", 3),  # inertial
            ("body_m_s", "f8", 3),  # summed in body axes, which needs no attitude
            ("spent_m_s", "f8"),  # the sum of each thruster's impulse over the mass
        ],
        align=True,
    ),
)
# How the vehicle is being turned. The app `adcs` writes it, in a mission that has plans.
TURNING = Table(
    "turning",
    np.dtype(
        [
            ("goals", "i8"),  # goes up when the pilot's attitude leaps, or is given up
            ("asked_rad_s", "f8"),  # the rate at which the pilot's attitude turns
            ("half_turn_s", "f8"),  # how long the longest slew takes, with its settling
            ("on_thrusters", "?"),
        ],
        align=True,
    ),
)
