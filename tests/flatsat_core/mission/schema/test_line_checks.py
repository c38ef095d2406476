import pytest

from flatsat_core.errors import InputError
from tests.hil.boards.text.text_rig import mission_with, table

DPS = 'from = [1, 2, 3], unit = "dps"'
TORQUE = 'unit = "N m", line = "{value}"'


def refusal(*arguments):
    """The keys of `table` are on line 6, and its `real` on line 5."""
    with pytest.raises(InputError) as raised:
        mission_with(table(*arguments))
    return str(raised.value).split("desk.toml:", 1)[1].replace(" boards.desk.", " ")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("from = [1, 2, 3]", "unit: missing; choose from deg/h, deg/s, dps"),
        (
            'from = [1, 2, 3], unit = "degs/s"',
            "unit: unknown unit 'degs/s' for an angular rate; did you mean deg/s?",
        ),
        (
            'from = [1, 2, 3], unit = "uT"',
            "unit: uT is a magnetic field, and this is an angular rate",
        ),
        ('from = [1, 2], unit = "dps"', "from: must name 3 for rate_rad_s, not 2"),
        ('from = [1, 2, 2], unit = "dps"', "from: names one place twice"),
        ('from = [0, 1, 2], unit = "dps"', "from[0]: must be at least 1, not 0"),
        ('form = [1, 2, 3], unit = "dps"', "form: unknown key; did you mean from?"),
        (f"{DPS}, columns = 2", "from: there is no column 3; they count from 1 to 2"),
        (
            f'{DPS}, columns = ["x", "y", "ok"], valid = "okk"',
            "valid: okk is not among the columns",
        ),
        (f'{DPS}, axes = ["y", "x", "z"]', "axes: makes a mirror image; reverse one axis, or set"),
        (f'{DPS}, axes = ["y", "-y", "z"]', "axes: must name each of x, y and z once"),
        (f'{DPS}, axes = ["y", "x"]', "axes: must have 3 values, not 2"),
        (f"{DPS}, scale = -1", "scale: makes a mirror image"),
        (f"{DPS}, scale = [1, 0, 1]", "scale: must not be zero"),
        (f"{DPS}, offset = [1, 2]", "offset: must be one number or a list of 3, not of 2"),
        (f'{DPS}, order = "wxyz"', "order: is only for a quaternion"),
        (f"{DPS}, torque.from = 4", "torque: a gyro reports no torque"),
    ],
)
def test_a_bad_reading_is_named(keys, message):
    assert refusal("csv", "gyro_1", f"read.gyro_1 = {{ {keys} }}").startswith(
        f"6: read.gyro_1.{message}"
    )


@pytest.mark.parametrize(
    ("form", "device", "keys", "message"),
    [
        ("csv", "gyro_1", "", "5: real[0]: nothing says where its values are"),
        (
            "csv",
            "gyro_1",
            f"read.gyro1 = {{ {DPS} }}",
            "6: read.gyro1: is not among the board's real; did you mean gyro_1?",
        ),
        ("flatsat", "gyro_1", f"read.gyro_1 = {{ {DPS} }}", '6: read: needs format = "csv" or'),
        ("json", "gyro_1", f"read.gyro_1 = {{ {DPS} }}", "6: read.gyro_1.from: JSON has keys"),
        ("nmea", "gyro_1", "", '5: real: with format = "nmea" it must name one device'),
        ("nmea", "gnss", 'stimulated = ["gyro_1"]', "6: stimulated: a board that prints lines"),
        (
            "json",
            "gnss",
            'read.gnss = { from = "r", unit = "m" }',
            "6: read.gnss: a gnss needs velocity.from",
        ),
        (
            "json",
            "star_tracker_x",
            'read.star_tracker_x.from = "q"',
            "6: read.star_tracker_x.order: missing",
        ),
        (
            "csv",
            "gyro_1",
            f"write.gyro_1 = {{ {TORQUE} }}",
            "6: write.gyro_1: a gyro takes no commands",
        ),
        ("csv", "gyro_1", 'separator = ","\ndecimal = ","', "6: separator: cannot be the decimal"),
    ],
)
def test_a_bad_board_is_named(form, device, keys, message):
    assert refusal(form, device, keys).startswith(message)


@pytest.mark.parametrize(
    "line", ["T", "{torque}", "{value.__class__}", "{value!r}", "{value:999999f}", "{value} {0}"]
)
def test_a_template_takes_nothing_but_its_value(line):
    keys = f'write.wheel_1 = {{ unit = "N m", line = "{line}" }}'
    assert refusal("csv", "wheel_1", keys).startswith("6: write.wheel_1.line: must hold {value}")


@pytest.mark.parametrize(
    ("topic", "cause"),
    [("", "needs a command_topic"), ("desk/imu", "must differ"), ("a/#", "without + or #")],
)
def test_commands_on_mqtt_need_a_topic_of_their_own(topic, cause):
    keys = f"write.wheel_1 = {{ {TORQUE} }}\n" + (topic and f'command_topic = "{topic}"')
    assert cause in refusal("json", "wheel_1", keys, False)
