import struct

import numpy as np
import pytest
from pytest import approx
from scipy.spatial.transform import Rotation

from flatsat_core.link.device_messages import COMMANDS, REPORTS, Status, sensor_frame

# As docs/devices.md gives them, after `sequence` and `status`.
REPORT_BODIES = {
    "gyro": "rate_rad_s:3f",
    "magnetometer": "field_t:3f",
    "sun_sensor": "direction:3f",
    "star_tracker": "q_inertial_from_sensor:4f",
    "gnss": "velocity_m_s:3f position_m:3d time_s:d",
    "wheel": "speed_rad_s:f motor_torque_n_m:f",
    "torquer": "dipole_a_m2:f",
    "thruster": "total_on_time_s:f",
    "power_unit": "battery_v:f battery_a:f charge:f array_w:f load_w:f arrays_stowed:I "
    "switch_on:128B switch_a:128f temperature_c:32f",
    "radio": "uplink_ebn0_db:f locked:H transmitting:H",
    "camera": "frame:I time_s:d",
    "lidar": "frame:I time_s:d",
    "latch": "armed:H latched:H",
    "arm": "angle_rad:8f",
    "feed": "pressure_pa:13f open:I",
}
COMMAND_BODIES = {
    "wheel": "motor_torque_n_m:f",
    "torquer": "dipole_a_m2:f",
    "thruster": "on_time_s:f",
    "power_unit": "switch_on:128B",
    "radio": "transmit:I",
    "latch": "close:I",
    "arm": "angle_rad:8f rate_rad_s:8f",
    "feed": "open:I",
}


@pytest.mark.parametrize(
    ("layout", "body"),
    [(REPORTS[kind], REPORT_BODIES[kind]) for kind in REPORTS]
    + [(COMMANDS[kind], COMMAND_BODIES[kind]) for kind in COMMANDS],
)
def test_a_message_is_a_little_endian_c_struct_without_padding(layout, body):
    fields = dict(field.split(":") for field in f"sequence:H status:H {body}".split())
    codes = "".join(fields.values())
    count = sum(int(code[:-1] or 1) for code in fields.values())
    values = [1 + i % 250 for i in range(count)]
    (message,) = np.frombuffer(struct.pack(f"<{codes}", *values), layout)
    assert np.hstack([message[name] for name in fields]).tolist() == values
    assert layout.itemsize == struct.calcsize(f"@{codes}")


def test_status_codes():
    names = "VALID NO_SIGNAL BLINDED ACQUIRING TOO_FAST SATURATED CORRUPT"
    assert " ".join(Status(code).name for code in range(7)) == names


@pytest.mark.parametrize("toward", [(0, 0, 1), (0, 0, -1), (1, 0, 0), (1, -2, 3), (3e-6, 0, -1)])
def test_a_sensor_frame_has_z_along_the_boresight(toward):
    boresight = np.divide(toward, np.linalg.norm(toward))
    w, x, y, z = q = sensor_frame(tuple(boresight))
    assert np.linalg.norm(q) == approx(1, abs=1e-12)
    assert Rotation.from_quat([x, y, z, w]).apply([0, 0, 1]) == approx(boresight, abs=1e-9)
