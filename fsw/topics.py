"""What travels on the software bus. Vectors are in the body frame unless their name says not."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from flatsat_core.mission.schema.mission import MAX_NODES, MAX_SWITCHES
from flatsat_core.mission.schema.modes import Mode
from fsw.bus import Table, Topic


@dataclass(frozen=True)
class ModeChange:
    name: str
    mode: Mode


@dataclass(frozen=True)
class SwitchRequest:
    switch: str
    on: bool


@dataclass(frozen=True)
class SwitchHold:
    """A switch stays off while anybody holds it so, and is then as it was last requested."""

    switch: str
    by: str
    off: bool


@dataclass(frozen=True)
class Isolation:
    """A device that is out of use is still read, but its row is not `valid`."""

    unit: str
    out: bool


MODE = Topic[ModeChange]("mode")
SWITCH = Topic[SwitchRequest]("switch")
HOLD = Topic[SwitchHold]("hold")
ISOLATION = Topic[Isolation]("isolation")


def _row(*fields: tuple[Any, ...]) -> np.dtype[Any]:
    return np.dtype(list(fields), align=True)


def _readings(kind: str, *fields: tuple[Any, ...]) -> Table:
    """A driver's output: the last good measurement of each unit, and how far to trust it."""
    state = (
        ("sound", "?"),  # its latest report is recent, finite and has Status.VALID
        ("new", "?"),  # sound, and it came in this very cycle
        ("valid", "?"),  # sound, and FDIR has not taken the unit out of use
        ("fresh", "?"),  # valid, and it came in this very cycle
        ("stale", "?"),  # it has stopped reporting, or never started
        ("status", "u2"),  # of its latest report
        ("at_s", "f8"),  # monotonic time of the measurement
    )
    return Table(kind, _row(*state, *fields), per=kind)


GYROS = _readings("gyro", ("rate_rad_s", "f8", 3))  # the mean since its last report
MAGNETOMETERS = _readings("magnetometer", ("field_t", "f8", 3))
SUN_SENSORS = _readings("sun_sensor", ("direction", "f8", 3))
STAR_TRACKERS = _readings("star_tracker", ("q_inertial_from_body", "f8", 4))
GNSS = _readings("gnss", ("r_fixed_m", "f8", 3), ("v_fixed_m_s", "f8", 3), ("time_s", "f8"))
WHEELS = _readings("wheel", ("speed_rad_s", "f8"), ("momentum_n_m_s", "f8"))
TORQUERS = _readings("torquer", ("dipole_a_m2", "f8"))
THRUSTERS = _readings("thruster", ("total_on_time_s", "f8"))
RADIO = _readings("radio", ("locked", "?"), ("transmitting", "?"), ("uplink_ebn0_db", "f8"))
# The number of the latest frame, and the monotonic time of its exposure.
CAMERAS = _readings("camera", ("frame", "i8"), ("exposed_s", "f8"))
LIDARS = _readings("lidar", ("frame", "i8"), ("exposed_s", "f8"))
POWER = _readings(
    "power_unit",
    ("battery_v", "f8"),
    ("battery_a", "f8"),
    ("charge", "f8"),
    ("array_w", "f8"),
    ("load_w", "f8"),
    ("arrays_stowed", "i8"),
    ("switch_on", "u1", MAX_SWITCHES),
    ("switch_a", "f8", MAX_SWITCHES),
    ("temperature_c", "f8", MAX_NODES),
)

# What control asks of the actuators. Their drivers send it at the end of every cycle.
WHEEL_DEMANDS = Table("wheel_demands", _row(("motor_torque_n_m", "f8")), per="wheel")
TORQUER_DEMANDS = Table("torquer_demands", _row(("dipole_a_m2", "f8")), per="torquer")

# What the flight software believes, at the time of this cycle.
ATTITUDE = Table(
    "attitude",
    _row(("valid", "?"), ("q_inertial_from_body", "f8", 4), ("omega_body_rad_s", "f8", 3)),
)
ORBIT = Table("orbit", _row(("valid", "?"), ("r_inertial_m", "f8", 3), ("v_inertial_m_s", "f8", 3)))
# The Sun and the field as the body sees them. Neither needs an attitude or an orbit.
# `has_rate` says whether ATTITUDE's rate means anything: it needs a gyro, or else an attitude.
LOCAL = Table(
    "local",
    _row(
        ("has_sun", "?"),
        ("sun", "f8", 3),
        ("has_field", "?"),
        ("field_t", "f8", 3),
        ("has_rate", "?"),
    ),
)
# The on-board models. Without an orbit, the Sun is as seen from the central body, and no field.
SKY = Table(
    "sky",
    _row(
        ("sun_inertial", "f8", 3),
        ("sunlit", "?"),
        ("field_inertial_t", "f8", 3),
        ("q_inertial_from_fixed", "f8", 4),
    ),
)
# What vision knows of its target, at the time of this cycle. Positions are from this vehicle's
# centre of mass, and the velocity is the difference of two inertial ones. NaN is not known.
RELATIVE = Table(
    "relative",
    _row(
        ("at_s", "f8"),  # monotonic; before this cycle only if the app has hung or been stopped
        ("has_bearing", "?"),
        ("has_position", "?"),
        ("has_velocity", "?"),
        ("has_attitude", "?"),
        ("has_rate", "?"),
        ("tracking", "?"),  # the latest frame gave a pose; otherwise this is at best a prediction
        ("ambiguous", "?"),
        ("age_s", "f8"),  # of the newest frame that showed the target
        ("bearing", "f8", 3),  # from the camera
        ("position_m", "f8", 3),  # of the target's centre of mass
        ("velocity_m_s", "f8", 3),
        ("origin_m", "f8", 3),  # of its model's frame
        ("q_body_from_target", "f8", 4),
        ("rate_rad_s", "f8", 3),  # against inertial space
        ("covariance", "f8", (12, 12)),  # of the attitude, position, velocity and rate
        ("origin_covariance_m2", "f8", (3, 3)),
        ("frames_used", "i8"),  # these three count from the boot
        ("frames_dropped", "i8"),
        ("late_results", "i8"),
    ),
)
# What guidance wants. `error_rad` is the turn from the wanted attitude to the estimated one.
GUIDANCE = Table(
    "guidance",
    _row(
        ("valid", "?"),
        ("error_rad", "f8", 3),
        ("omega_rad_s", "f8", 3),
        ("alpha_rad_s2", "f8", 3),
    ),
)
# The angular acceleration that control expects of its demands. It stands in for missing gyros.
RESPONSE = Table("response", _row(("alpha_rad_s2", "f8", 3)))

# What it was told to point at, in the modes whose pointing is toward "inertial" or "target".
GOAL = Table("goal", _row(("q_inertial_from_body", "f8", 4), ("target_fixed_m", "f8", 3)))
