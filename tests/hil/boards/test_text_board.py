import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.hil.boards.text.text_rig import Desk, desk, gyro, mission_with, sentence

LINE = "1.5,2,3\n"


def running():
    board = gyro("csv", [1, 2, 3])
    assert board.values("\n", LINE, LINE, LINE) and board.news[-1] == "came"
    board.news.clear()
    return board


def test_a_silent_board_goes_and_returns_by_itself():
    board = running()
    assert board.hear(*[""] * 30) == []
    assert board.news == [board.problem] and "nothing is heard on COM3" in board.problem
    assert board.values(LINE, LINE) == [[1.5, 2, 3]] and board.news[1:] == ["came"]


def test_an_unplugged_board_goes_at_once_and_is_joined_mid_line_again():
    board = running()
    board.hear("7.0,8,")
    board.wire.plug("COM3 is unplugged")
    board.hear("")
    assert board.news == ["COM3 is unplugged"]
    board.wire.plug()
    assert board.values("9\n", LINE, LINE) == [[1.5, 2, 3]] and board.news[1:] == ["came"]


def test_it_is_not_present_while_one_of_its_devices_has_nothing():
    keys = 'read.gyro_1 = { from = "g", unit = "rad/s" }\n'
    board = desk("json", "gyro_1 gyro_2", keys + 'read.gyro_2 = { from = "h", unit = "rad/s" }')
    assert board.values("\n", '{"g": [1, 2, 3]}\n') == [[1, 2, 3]]
    assert board.problem.startswith("no line fits gyro_2") and "came" not in board.news


def test_a_backlog_is_not_fresh_but_its_header_counts():
    board = gyro("csv", '["a", "b", "c"]')
    for piece in ["a,b,c\n", *["9.5,9,9\n" * 100] * 500]:
        board.wire.put(piece)
    board.wire.now_s += 1
    assert board.values("") == [] and board.values(LINE) == [[1.5, 2, 3]]
    counts = board.board.condition().counts
    assert counts["skipped_bytes"] > 300_000 and counts["late"] > 0


def test_of_a_rush_after_a_gap_only_the_last_is_taken():
    board = running()
    board.wire.now_s += 1
    assert board.values("9.5,9,9\n" * 50 + LINE) == [[1.5, 2, 3]]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"\x80\xf8\x00\x78\xfe\x1e\x98\xe6" * 9, "the baud rate is probably wrong"),
        (b"1.5,2,3 ", "no end of a line"),
        (b"1.5,2,3 " * 1000, "longer than the limit"),
    ],
    ids=["noise", "unended", "endless"],
)
def test_what_makes_no_lines_is_explained(data, cause):
    board = gyro("csv", [1, 2, 3])
    assert board.hear(*[data] * 4) == [] and cause in board.problem and board.shown == []


def test_the_first_damaged_line_is_warned_of_and_all_are_counted():
    board = running()
    board.hear(LINE, "1.5,2\n", LINE, "1.5,2,x\n")
    assert board.warnings == [
        'gyro_1 drops some lines; the first, "1.5,2", has 2 columns, where 3 are expected'
    ]
    assert board.board.condition().counts["unread"] == 2 and board.news == []


def test_a_stream_that_no_device_reads_does_not_flood_the_terminal():
    board = running()
    board.hear(*[LINE + "accelerometer ok\n"] * 100)
    assert board.shown == ["accelerometer ok"] * 20


PIECES = st.sampled_from(
    [*'\n\r,;:"{}[] \t.-=#$*\0\xff²', "1", "g", "gx", "nan", "1e999", "9" * 30, "120000", "A", "N"]
)


@given(st.lists(st.lists(PIECES, max_size=30).map("".join), max_size=10), st.booleans())
def test_no_text_raises(texts, stream):
    checked = [sentence(f"GP{kind},{text}") for text in texts for kind in ("GGA", "RMC", "ZDA")]
    for board in (
        gyro("csv", '["gx", 2, 3]', "valid = 4", stream=stream),
        gyro("csv", [1, 2, 3], board_keys='decimal = ","', stream=stream),
        gyro("json", '"g[1]"', stream=stream),
        desk("nmea", "gnss", stream=stream),
    ):
        board.hear(*texts, *checked)
        assert board.board.condition().present or board.problem


def test_the_manuals_examples_load_and_read_the_lines_beside_them():
    manual = (Path(__file__).parents[3] / "docs" / "text-boards.md").read_text(encoding="utf-8")
    examples = re.findall(r"```toml\n(.*?)```", manual, re.DOTALL)
    assert len(examples) >= 4
    for example in examples:
        mission = mission_with(example)
        [table] = mission.boards.values()
        board = Desk(mission, stream=bool(table.serial))
        board.hear(*[f"{line}\n" for line in re.findall(r"# prints: (.*)", example)] * 3)
        assert board.board.condition().present, board.problem
        board.board.close()
