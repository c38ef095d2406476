"""For each kind of device, from its reports to the rows of its table, in the body frame."""

import math
from collections.abc import Callable

from flatsat_core.astro.rotations import conjugate, multiply, normalise, put_quat, quat, rotate
from flatsat_core.astro.vectors import Vec3, dot, norm, put, unit, vec
from flatsat_core.kernel import Records, kernel
from flatsat_core.mission.schema.mission import MAX_NODES, MAX_SWITCHES
from fsw import topics
from fsw.bus import Table
from fsw.drivers.reception import accept

# How far from 1 the length of a reported direction or quaternion may be.
_LENGTH_TOLERANCE = 0.01


@kernel
def _finite(v: Vec3) -> bool:
    return math.isfinite(dot(v, v))


@kernel
def _gyros(channels: Records, reports: Records, rows: Records) -> None:
    for i in range(len(rows)):
        rate = vec(reports[i].rate_rad_s)
        if accept(channels[i], rows[i], reports[i].status, _finite(rate)):
            put(rows[i].rate_rad_s, rotate(quat(channels[i].q_body_from_sensor), rate))


@kernel
def _magnetometers(channels: Records, reports: Records, rows: Records) -> None:
    for i in range(len(rows)):
        field = vec(reports[i].field_t)
        if accept(channels[i], rows[i], reports[i].status, _finite(field)):
            put(rows[i].field_t, rotate(quat(channels[i].q_body_from_sensor), field))


@kernel
def _sun_sensors(channels: Records, reports: Records, rows: Records) -> None:
    for i in range(len(rows)):
        sun = vec(reports[i].direction)
        if accept(channels[i], rows[i], reports[i].status, abs(norm(sun) - 1) < _LENGTH_TOLERANCE):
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
        plausible = norm(r_m) > 0.0 and _finite((norm(r_m), norm(v_m_s), report.time_s))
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


DECODERS: dict[str, tuple[Table, Callable[[Records, Records, Records], None]]] = {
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
}
