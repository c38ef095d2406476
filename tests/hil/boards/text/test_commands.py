import math

import pytest

from tests.hil.boards.text.text_rig import desk
from tests.mosquitto_rig import until

WHEEL = 'write.wheel_1 = { line = "T {value:.1f}", unit = "mN m" }\n'
SPEED = 'columns = 1\nread.wheel_1 = { from = 1, unit = "rad/s" }\n'


@pytest.fixture
def made():
    desks = []

    def make(*arguments):
        desks.append(desk(*arguments))
        desks[-1].hear("\n")
        return desks[-1]

    yield make
    for each in desks:
        each.board.close()


@pytest.mark.parametrize(
    ("keys", "value", "line", "output"),
    [
        ('line = "T {value}", unit = "mN m"', 0.0078125, "T 7.8125\n", 0.0078125),
        ('line = "T {value}", unit = "mN m"', -9.0, "T -50\n", -0.05),
        ('line = "T {value}", unit = "N m"', math.nan, "T 0\n", 0),
        ("line = '{\"t\":{value:.1f}}', unit = 'mN m'", 0.01234, '{"t":12.3}\n', 0.0123),
        (
            'line = "P{value:04d}", unit = "mN m", scale = 0.1, offset = -150',
            0.01234,
            "P1623\n",
            0.0123,
        ),
    ],
)
def test_a_command_becomes_a_line_and_an_output(made, keys, value, line, output):
    board = made("csv", "wheel_1", f"write.wheel_1 = {{ {keys} }}")
    assert board.command("wheel_1", value) == [[pytest.approx(output)]]
    assert board.wire.sent[-1] == line


def test_a_payload_has_no_line_end_and_a_line_the_one_asked_for(made):
    topic = made("json", "wheel_1", WHEEL + 'command_topic = "desk/set"', False)
    port = made("csv", "wheel_1", WHEEL + 'line_end = "\\r\\n"\ndecimal = ","')
    for board in topic, port:
        board.command("wheel_1", 0.01)
    assert (topic.wire.sent[-1], port.wire.sent[-1]) == ("T 10.0", "T 10,0\r\n")


def test_zero_is_sent_first_and_last_and_when_the_bench_hangs(made):
    board = made("csv", "wheel_1", WHEEL)
    board.command("wheel_1", 0.01)
    board.wire.now_s += 2.1
    until(lambda: len(board.wire.sent) == 3)
    board.command("wheel_1", 0.02)
    board.board.close()
    assert board.wire.sent == [f"T {torque}.0\n" for torque in (0, 10, 0, 20, 0)]


def test_an_unplugged_actuator_does_nothing_and_is_zeroed_on_its_return(made):
    board = made("csv", "wheel_1", WHEEL)
    board.command("wheel_1", 0.01)
    board.wire.plug("unplugged")
    assert board.command("wheel_1", 0.02) == [] and board.hear("", step_s=1) == []
    board.wire.plug()
    until(lambda: board.wire.sent[-1] == "T 0.0\n")


def test_a_wheel_that_gives_no_torque_reports_the_command_but_only_while_it_is_heard(made):
    board = made("csv", "wheel_1", WHEEL + SPEED)
    assert board.command("wheel_1", 0.01) == [] and board.wire.sent[-1] == "T 10.0\n"
    assert board.hear("25\n")[0][2].tolist() == pytest.approx((25, 0.01))
    assert board.command("wheel_1", 0.01) == [[0.01]]


def test_a_wheel_that_gives_its_torque_has_no_output_presumed(made):
    keys = 'read.wheel_1 = { from = "n", unit = "rad/s", torque = { from = "t", unit = "N m" } }'
    board = made("json", "wheel_1", WHEEL + keys)
    assert board.hear('{"n": 25, "t": 0.004}\n')[0][2].tolist() == pytest.approx((25, 0.004))
    assert board.command("wheel_1", 0.01) == []


def test_a_mute_wheel_reports_the_speed_that_its_commands_make(made):
    board = made("csv", "wheel_1", WHEEL)
    board.command("wheel_1", 0.019)
    [(_, _, fields)] = board.hear("", step_s=1.0)
    assert fields.tolist() == pytest.approx((0.019 / 0.0038, 0.019))


def test_a_mute_thruster_reports_the_time_that_it_was_told_to_fire(made, horus):
    name, sheet = next((n, d) for n, d in horus.devices.items() if d.kind == "thruster")
    board = made("csv", name, f'write.{name} = {{ line = "F{{value:d}}", unit = "ms" }}')
    assert board.command(name, 0.25) == [[0.25, sheet.thrust_n]] and board.wire.sent[-1] == "F250\n"
    assert board.hear("", step_s=1.0)[0][2][0] == 0.25
