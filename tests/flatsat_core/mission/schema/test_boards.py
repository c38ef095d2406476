"""What a user is told about a wrong [boards] table."""

import pytest

from flatsat import InputError
from flatsat.loading import load_mission

GYRO = 'real = ["gyro_1"]'


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def load(*lines):
        text = "\n".join(['extends = "horus"', "[boards.a]", *lines])
        (tmp_path / "mine.toml").write_text(text, encoding="utf-8")
        return load_mission("mine.toml").mission

    return load


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (['serial = "COM3"'], "2: boards.a: has no devices"),
        (
            ['port = "COM3"', GYRO],
            "3: boards.a.port: unknown key; a serial port is given as serial",
        ),
        (['mqtt = "a"', "devices = []"], "4: boards.a.devices: unknown key; list a board's"),
        (
            ['serial = "pty"', GYRO, 'start = "python b.py {port}"'],
            '5: boards.a.start: must be "emulator", or a program and its arguments, as in '
            '["python", "b.py", "{port}"]',
        ),
        (
            ['serial = "COM3"', 'real = ["gyro_1", "weel_1"]'],
            "4: boards.a.real[1]: unknown device weel_1; did you mean wheel_1?",
        ),
        (['mqtt = "a"', 'stimulated = ["radio"]'], "4: boards.a.stimulated[0]: the radio cannot"),
        (
            ['mqtt = "a"', GYRO, 'stimulated = ["gyro_1"]'],
            "5: boards.a.stimulated[0]: gyro_1 is already in boards.a.real",
        ),
        (
            ['mqtt = "a"', GYRO, "[boards.b]", 'mqtt = "b"', GYRO],
            "7: boards.b.real[0]: gyro_1 is already in boards.a.real",
        ),
        (
            ['serial = "COM3"', GYRO, "[boards.b]", 'serial = "COM3"', 'real = ["gnss"]'],
            "6: boards.b.serial: COM3 is taken by boards.a",
        ),
        (
            ['mqtt = "a"', GYRO, "[flight_computer]", 'mqtt = "a"'],
            "6: flight_computer.mqtt: a is taken by boards.a",
        ),
        (
            ['serial = "pty"', 'real = ["gnss"]', 'format = "nmea"', 'start = "emulator"'],
            "6: boards.a.start: the emulator speaks the board protocol, not nmea",
        ),
        (
            ['serial = "COM3"', GYRO, 'start = "emulator"'],
            "5: boards.a.start: the emulator cannot share the bench's port",
        ),
        (
            ['serial = "pty"', GYRO, 'start = ["board", "--topic={topic}"]'],
            "5: boards.a.start[1]: {topic} has no value here; with serial there is {port}",
        ),
    ],
)
def test_a_mistake_is_placed_at_its_line(load, lines, message):
    with pytest.raises(InputError) as raised:
        load(*lines)
    assert str(raised.value).startswith(f"mine.toml:{message}")


def test_each_board_gets_a_pseudo_terminal_of_its_own(load):
    mission = load('serial = "pty"', GYRO, "[boards.b]", 'serial = "pty"', 'real = ["gnss"]')
    assert list(mission.boards) == ["a", "b"]
