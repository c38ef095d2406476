"""The bytes that each kind of device reports and accepts.

Messages are little-endian and every field is naturally aligned, so a C struct with the same
members has the same layout. Values are SI, in the device's own frame. `sequence` goes up by one
with each new message and skips 0, which means that there has been none yet.
"""

import math
from enum import IntEnum
from typing import Any

import numpy as np

from flatsat_core.mission.schema.devices import MOST_JOINTS
from flatsat_core.mission.schema.feed import MOST_VESSELS
from flatsat_core.mission.schema.mission import MAX_NODES, MAX_SWITCHES

LAST_SEQUENCE = 0xFFFF


class Status(IntEnum):
    """Whether a report holds a measurement, and if not, why."""

    VALID = 0
    NO_SIGNAL = 1
    BLINDED = 2
    ACQUIRING = 3
    TOO_FAST = 4
    SATURATED = 5
    CORRUPT = 6  # a driver's verdict on a report that cannot be true


def _message(*fields: tuple[Any, ...]) -> np.dtype[Any]:
    return np.dtype([("sequence", "<u2"), ("status", "<u2"), *fields], align=True)


# A frame's number, from 1, and the middle of its exposure on the computer's monotonic clock.
_FRAME = _message(("frame", "<u4"), ("time_s", "<f8"))
IMAGERS = ("camera", "lidar")
MECHANISMS = ("latch", "arm")

REPORTS: dict[str, np.dtype[Any]] = {
    # The mean rate since its last report.
    "gyro": _message(("rate_rad_s", "<f4", 3)),
    "magnetometer": _message(("field_t", "<f4", 3)),
    "sun_sensor": _message(("direction", "<f4", 3)),
    "star_tracker": _message(("q_inertial_from_sensor", "<f4", 4)),
    # In the Earth-fixed frame, with the time of the fix on the scale of on-board time.
    "gnss": _message(("velocity_m_s", "<f4", 3), ("position_m", "<f8", 3), ("time_s", "<f8")),
    "wheel": _message(("speed_rad_s", "<f4"), ("motor_torque_n_m", "<f4")),
    "torquer": _message(("dipole_a_m2", "<f4")),
    "thruster": _message(("total_on_time_s", "<f4")),
    "power_unit": _message(
        ("battery_v", "<f4"),
        ("battery_a", "<f4"),  # positive while charging
        ("charge", "<f4"),
        ("array_w", "<f4"),
        ("load_w", "<f4"),
        ("arrays_stowed", "<u4"),  # how many
        ("switch_on", "u1", MAX_SWITCHES),
        ("switch_a", "<f4", MAX_SWITCHES),
        ("temperature_c", "<f4", MAX_NODES),
    ),
    "radio": _message(("uplink_ebn0_db", "<f4"), ("locked", "<u2"), ("transmitting", "<u2")),
    **dict.fromkeys(IMAGERS, _FRAME),
    "latch": _message(("armed", "<u2"), ("latched", "<u2")),
    "arm": _message(("angle_rad", "<f4", MOST_JOINTS)),
    # A pressure for each of its vessels, and a bit for each of its valves, from the lowest.
    "feed": _message(("pressure_pa", "<f4", MOST_VESSELS), ("open", "<u4")),
}

# A command's status is always 0.
COMMANDS: dict[str, np.dtype[Any]] = {
    # The motor's torque on the wheel; the body feels the opposite.
    "wheel": _message(("motor_torque_n_m", "<f4")),
    "torquer": _message(("dipole_a_m2", "<f4")),
    # Fire for this long from now; 0 shuts the valve.
    "thruster": _message(("on_time_s", "<f4")),
    "power_unit": _message(("switch_on", "u1", MAX_SWITCHES)),
    "radio": _message(("transmit", "<u4")),
    # 1 arms it; 0 disarms it, and lets go of what it holds.
    "latch": _message(("close", "<u4")),
    # Each joint turns toward its angle at its rate, and stops there.
    "arm": _message(("angle_rad", "<f4", MOST_JOINTS), ("rate_rad_s", "<f4", MOST_JOINTS)),
    "feed": _message(("open", "<u4")),
}


def sensor_frame(boresight: tuple[float, float, float]) -> tuple[float, float, float, float]:
    """q_body_from_sensor of an optical sensor: the shortest turn that takes +z to its boresight."""
    x, y, z = boresight
    if z < -1 + 1e-12:
        return (0.0, 1.0, 0.0, 0.0)
    length = math.hypot(1 + z, x, y)
    return ((1 + z) / length, -y / length, x / length, 0.0)
