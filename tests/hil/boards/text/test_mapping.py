import itertools
import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from flatsat_core.link.device_messages import Status
from flatsat_core.mission.schema.base import BadValue
from flatsat_core.mission.schema.line_checks import check_lines
from flatsat_core.mission.schema.lines import Lines
from tests.hil.boards.text.text_rig import desk


def report(device, keys, payload):
    [(_, status, fields)] = desk(
        "json", device, f"[boards.desk.read.{device}]\n{keys}", False
    ).hear(payload)
    return fields if status == Status.VALID else Status(status)


@pytest.mark.parametrize(
    ("device", "unit", "si"),
    [
        *[("gyro_1", unit, 0.017453293) for unit in ("deg/s", "DPS", "°/sec")],
        ("gyro_1", "rpm", 0.104719755),
        ("gyro_1", "deg/h", 4.8481368e-6),
        *[("magnetometer_1", unit, 1e-6) for unit in ("uT", "\u00b5T", "\u03bcT")],
        ("magnetometer_1", "nT", 1e-9),
        ("magnetometer_1", "Gauss", 1e-4),
        ("magnetometer_1", "mG", 1e-7),
    ],
)
def test_units(device, unit, si):
    fields = report(device, f'from = "v"\nunit = "{unit}"', '{"v": [1, -2, 0]}')
    assert fields[0] == pytest.approx([si, -2 * si, 0], rel=1e-6, abs=0)


def test_scale_and_offset_are_in_the_boards_axes_and_unit():
    keys = 'from = "v"\nunit = "uT"\nscale = 0.5\noffset = [1, 2, 3]\naxes = ["-y", "x", "z"]'
    fields = report("magnetometer_1", keys, '{"v": [10, 20, 30]}')
    assert fields["field_t"] == pytest.approx([-12e-6, 6e-6, 18e-6])


def test_a_left_handed_board_is_turned_right():
    keys = 'from = "v"\nunit = "rad/s"\naxes = ["y", "x", "z"]\nmirror = true'
    assert report("gyro_1", keys, '{"v": [1, 2, 3]}')[0].tolist() == [2, 1, 3]


def test_a_direction_may_have_any_length_but_none():
    device = next(n for n in desk("nmea", "gnss").mission.devices if n.startswith("sun"))
    assert report(device, 'from = "v"', '{"v": [0, 30, 40]}')[0] == pytest.approx([0, 0.6, 0.8])
    assert report(device, 'from = "v"', '{"v": [0, 0, 0]}') == Status.NO_SIGNAL


@pytest.mark.parametrize("order", ["wxyz", "xyzw"])
def test_a_quaternions_axes_name_the_sensors_in_the_boards_frame(order):
    inertial_from_board = Rotation.from_rotvec([0.3, -1.1, 0.7])
    parts = dict(zip("xyzw", inertial_from_board.as_quat().tolist(), strict=True))
    for names in (["-y", "x", "z"], ["z", "x", "y"], ["x", "-y", "-z"], ["-x", "z", "y"]):
        keys = f'from = "q"\norder = "{order}"\naxes = {names}'
        w, x, y, z = report("star_tracker_x", keys, f'{{"q": {[parts[n] for n in order]}}}')[0]
        for axis, name in zip(np.eye(3), names, strict=True):
            in_board = np.eye(3)["xyz".index(name[-1])] * (-1 if "-" in name else 1)
            found = Rotation.from_quat([x, y, z, w]).apply(axis)
            assert found == pytest.approx(inertial_from_board.apply(in_board), abs=1e-6)


def test_mirrors_are_those_with_a_negative_determinant():
    devices = desk("nmea", "gnss").mission.devices
    for order in itertools.permutations(range(3)):
        for signs in itertools.product((1, -1), repeat=3):
            axes = ["-" * (s < 0) + "xyz"[i] for i, s in zip(order, signs, strict=True)]
            mirrors = np.linalg.det(np.eye(3)[list(order)]) * math.prod(signs) < 0
            for said in (True, False):
                reading = {"from": "g", "unit": "dps", "axes": axes, "mirror": said}
                lines = Lines(format="json", read={"gyro_1": reading})
                try:
                    check_lines((), lines, ["gyro_1"], [], None, devices)
                    assert said == mirrors
                except BadValue:
                    assert said != mirrors


def test_a_receiver_and_a_wheel_have_several_fields():
    keys = 'from = "r"\nunit = "km"\nvelocity = { from = "v", unit = "km/s" }\n'
    keys += 'time = { from = "unix", unit = "s", offset = -946684800 }'
    fix = report("gnss", keys, '{"r": [7000, 1, 2], "v": [0, 7.5, 0], "unix": 946684860.25}')
    assert fix["position_m"].tolist() == [7e6, 1e3, 2e3] and fix["time_s"] == 60.25
    assert fix["velocity_m_s"].tolist() == [0, 7500, 0]
    keys = 'from = "n"\nunit = "rpm"\ntorque = { from = "t", unit = "mN·m" }'
    wheel = report("wheel_1", keys, '{"n": 60, "t": -5}')
    assert wheel.tolist() == pytest.approx((math.tau, -0.005))
