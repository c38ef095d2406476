"""For each kind of device, from its reports to the rows of its table, in the body frame."""

import math
from collections.abc import Callable

import numpy as np

from flatsat_core.astro.rotations import conjugate, multiply, normalise, put_quat, quat, rotate
from flatsat_core.astro.vectors import Vec3, norm, put, unit, vec
from flatsat_core.kernel import Records, kernel
from flatsat_core.mission.schema.devices import Device, Gyro, Magnetometer, SunSensor
from flatsat_core.mission.schema.mission import MAX_NODES, MAX_SWITCHES
from fsw import topics
from fsw.bus import Table
from fsw.drivers.reception import accept

# How far from 1 the length of a reported direction or quaternion may be.
_LENGTH_TOLERANCE = 0.01
# Beyond a data sheet's range, for rounding; and beyond a Sun sensor's field, for its errors.
_RANGE_MARGIN = 1.01
_FIELD_MARGIN_DEG = 30.0
# A fix lies between the Earth's surface and the Moon, and is slower than any orbit there.
_LEAST_RADIUS_M, _MOST_RADIUS_M, _MOST_SPEED_M_S = 6.3e6, 5e8, 5e4
_LATEST_TIME_S = 2.0**32


def bounds_of(devices: list[Device]) -> Records:
    """Of each unit: the most that an axis can read, or a Sun sensor's least along its boresight."""

    def bound(device: Device) -> float:
        if isinstance(device, Gyro):
            return _RANGE_MARGIN * math.radians(device.range_deg_s + device.resolution_deg_s)
        if isinstance(device, Magnetometer):
            return _RANGE_MARGIN * 1e-9 * (device.range_nt + device.resolution_nt)
        if isinstance(device, SunSensor):
            return math.cos(math.radians(device.half_field_of_view_deg + _FIELD_MARGIN_DEG))
        return math.nan

    return np.array([bound(device) for device in devices])


@kernel
def _within(v: Vec3, bound: float) -> bool:
    """False for NaN."""
    return abs(v[0]) <= bound and abs(v[1]) <= bound and abs(v[2]) <= bound


@kernel
def _gyros(channels: Records, reports: Records, rows: Records, bounds: Records) -> None:
    for i in range(len(rows)):
        rate = vec(reports[i].rate_rad_s)
        if accept(channels[i], rows[i], reports[i].status, _within(rate, bounds[i])):
            put(rows[i].rate_rad_s, rotate(quat(channels[i].q_body_from_sensor), rate))


@kernel
def _magnetometers(channels: Records, reports: Records, rows: Records, bounds: Records) -> None:
    for i in range(len(rows)):
        field = vec(reports[i].field_t)
        if accept(channels[i], rows[i], reports[i].status, _within(field, bounds[i])):
            put(rows[i].field_t, rotate(quat(channels[i].q_body_from_sensor), field))


@kernel
def _sun_sensors(channels: Records, reports: Records, rows: Records, bounds: Records) -> None:
    for i in range(len(rows)):
        sun = vec(reports[i].direction)
        plausible = abs(norm(sun) - 1) < _LENGTH_TOLERANCE and sun[2] > bounds[i]
        if accept(channels[i], rows[i], reports[i].status, plausible):
            put(rows[i].direction, rotate(quat(channels[i].q_body_from_sensor), unit(sun)))


@kernel
def _star_trackers(channels: Records, reports: Records, rows: Records) -> None:
    for i in range(len(rows)):
        w, x, y, z = q = quat(reports[i].q_inertial_from_sensor)
        length = math.sqrt(w * w + x * x + y * y + z * z)
        if accept(channels[i], rows[i], reports[i].status, abs(length - 1) < _LENGTH_TOLERANCE):
            q_sensor_from_body = conjugate(quat(channels[i].q_body_from_sensor))
            put_quat(rows[i].q_inertial_from_body, multiply(normalise(q), q_sensor_from_body))


@kernel
def _receivers(channels: Records, reports: Records, rows: Records) -> None:
    for i in range(len(rows)):
        report, row = reports[i], rows[i]
        r_m, v_m_s = vec(report.position_m), vec(report.velocity_m_s)
        plausible = _LEAST_RADIUS_M < norm(r_m) < _MOST_RADIUS_M and norm(v_m_s) < _MOST_SPEED_M_S
        plausible &= abs(report.time_s) < _LATEST_TIME_S
        if accept(channels[i], row, report.status, plausible):
            put(row.r_fixed_m, r_m)
            put(row.v_fixed_m_s, v_m_s)
            row.time_s = report.time_s


@kernel
def _wheels(channels: Records, reports: Records, rows: Records) -> None:
    for i in range(len(rows)):
        speed = reports[i].speed_rad_s
        if accept(channels[i], rows[i], reports[i].status, math.isfinite(speed)):
            rows[i].speed_rad_s = speed
            rows[i].momentum_n_m_s = speed * channels[i].inertia_kg_m2


@kernel
def _torquers(channels: Records, reports: Records, rows: Records) -> None:
    for i in range(len(rows)):
        dipole = reports[i].dipole_a_m2
        if accept(channels[i], rows[i], reports[i].status, math.isfinite(dipole)):
            rows[i].dipole_a_m2 = dipole


@kernel
def _thrusters(channels: Records, reports: Records, rows: Records) -> None:
    for i in range(len(rows)):
        on_time_s = reports[i].total_on_time_s
        if accept(channels[i], rows[i], reports[i].status, math.isfinite(on_time_s)):
            rows[i].total_on_time_s = on_time_s


@kernel
def _power_unit(channels: Records, reports: Records, rows: Records) -> None:
    report, row = reports[0], rows[0]
    total = report.battery_v + report.battery_a + report.charge + report.array_w + report.load_w
    for switch in range(MAX_SWITCHES):
        total += report.switch_a[switch]
    for node in range(MAX_NODES):
        total += report.temperature_c[node]
    if accept(channels[0], row, report.status, math.isfinite(total)):
        row.battery_v, row.battery_a, row.charge = report.battery_v, report.battery_a, report.charge
        row.array_w, row.load_w = report.array_w, report.load_w
        row.arrays_stowed = report.arrays_stowed
        for switch in range(MAX_SWITCHES):
            row.switch_on[switch] = report.switch_on[switch] != 0
            row.switch_a[switch] = report.switch_a[switch]
        for node in range(MAX_NODES):
            row.temperature_c[node] = report.temperature_c[node]


@kernel
def _radio(channels: Records, reports: Records, rows: Records) -> None:
    report, row = reports[0], rows[0]
    if accept(channels[0], row, report.status, math.isfinite(report.uplink_ebn0_db)):
        row.locked, row.transmitting = report.locked != 0, report.transmitting != 0
        row.uplink_ebn0_db = report.uplink_ebn0_db
    elif not row.valid:
        row.locked, row.transmitting, row.uplink_ebn0_db = False, False, 0.0


@kernel
def _frames(channels: Records, reports: Records, rows: Records) -> None:
    for i in range(len(rows)):
        report = reports[i]
        if accept(channels[i], rows[i], report.status, math.isfinite(report.time_s)):
            rows[i].frame, rows[i].exposed_s = report.frame, report.time_s


# The decoders of these kinds also take `bounds_of` their units.
BOUNDED = ("gyro", "magnetometer", "sun_sensor")
DECODERS: dict[str, tuple[Table, Callable[..., None]]] = {
    "gyro": (topics.GYROS, _gyros),
    "magnetometer": (topics.MAGNETOMETERS, _magnetometers),
    "sun_sensor": (topics.SUN_SENSORS, _sun_sensors),
    "star_tracker": (topics.STAR_TRACKERS, _star_trackers),
    "gnss": (topics.GNSS, _receivers),
    "wheel": (topics.WHEELS, _wheels),
    "torquer": (topics.TORQUERS, _torquers),
    "thruster": (topics.THRUSTERS, _thrusters),
    "power_unit": (topics.POWER, _power_unit),
    "radio": (topics.RADIO, _radio),
    "camera": (topics.CAMERAS, _frames),
    "lidar": (topics.LIDARS, _frames),
}
