import math
import struct

import pytest

from flatsat.replay.differences import Differences, compare_downlinks
from flatsat_core.link.board.messages import Type
from hil.boards.board import Item


def torque(value, status=0):
    return [Item(Type.COMMAND, "wheel_1", status, struct.pack("<f", value))]


@pytest.mark.parametrize(
    ("recorded", "sent", "words"),
    [
        (torque(0.02), torque(0.02 * (1 + 2e-7)), ""),
        (torque(1e-12), torque(-1e-12), ""),
        (torque(math.nan), torque(-math.nan), ""),
        (torque(0.02), torque(0.0201), "motor_torque_n_m = 0.0201, and had 0.02: off by 0.0001"),
        (torque(0.02), torque(math.nan), "= nan, and had 0.02"),
        (torque(math.inf), torque(0.02), "= 0.02, and had inf"),
        (torque(0.02), torque(0.02, 1), "has status 1, and had 0"),
        (torque(0.02), [], "is not sent"),
        ([], torque(0.02), "was not in the recording"),
    ],
)
def test_what_counts_as_a_difference(recorded, sent, words):
    differences = Differences({"wheel_1": "wheel"})
    differences.compare(1.5, recorded, sent)
    assert words in differences.describe()
    assert bool(differences.describe()) == bool(words)


def test_the_first_and_the_greatest_are_told():
    differences = Differences({"wheel_1": "wheel"})
    for t_s, value in enumerate((0.001, 0.009, 0.002), 1):
        differences.compare(t_s, torque(0), torque(value))
    words = differences.describe()
    assert words.startswith("At 1 s the command for wheel_1")
    assert "3 messages differ. The most is at 2 s" in words


@pytest.mark.parametrize(
    ("tail", "words"),
    [(b"abc", "all 70,003 bytes"), (b"a", "70,001 bytes that both"), (b"abd", "byte 70,002 on")],
)
def test_downlinks(tmp_path, tail, words):
    (tmp_path / "a").write_bytes(bytes(70_000) + b"abc")
    (tmp_path / "b").write_bytes(bytes(70_000) + tail)
    assert words in compare_downlinks(tmp_path / "a", tmp_path / "b")
