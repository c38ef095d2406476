from dataclasses import replace

import numpy as np
import pytest

from flatsat.cli.terminal import print_verdict
from flatsat.report import bench_words, write_report
from flatsat.results import (
    BoardUse,
    DeviceUse,
    Percentiles,
    PrintedLine,
    Series,
    Span,
    Timeline,
    TimingResult,
)

MARKUP = "<script>[red]x</script>"
BOARD = BoardUse(
    *("imu", "serial", MARKUP, "", MARKUP, False, 0.99999, 1),
    *((Span(60, 61, MARKUP),), (PrintedLine(61, MARKUP),), (), 0, 0, {"damaged_frames": 3}),
)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, "an outside device or program"),
        ({"emulator": True}, "flatsat's emulator, not hardware"),
        ({"program": "qemu-system-arm"}, "a program that the bench started: qemu-system-arm"),
        ({"emulator": True, "transport": "replay"}, "a recording of flatsat's emulator"),
        ({"identity": None}, "never came"),
    ],
)
def test_what_a_board_was(changes, words):
    assert bench_words.nature(replace(BOARD, **changes)).startswith(words)


def test_a_device_on_the_emulator_is_not_counted_as_real():
    gyro = DeviceUse("gyro", "gyro", "serial", "real", "imu", emulator=True)
    assert bench_words.census([gyro]) == "1 on emulated boards"
    assert bench_words.census([replace(gyro, emulator=False)]) == "1 real"


def test_the_page_and_the_terminal_give_the_timing_and_keep_text_as_text(result, tmp_path, capsys):
    figures = Percentiles(36000, 0.11, 0.22, 3.33, 44.4, 555.0)
    timing = TimingResult(1.0, False, "NOT held", 0.9, False, None, 100.0, figures, figures, 400)
    result = replace(result, timing=replace(timing, round_trips={"gyro": figures}), boards=(BOARD,))
    timeline = Timeline(lateness=[(0.0, 0.0, 0.001), (3600.0, 0.555, 0.002)])
    write_report(result, timeline, Series(np.zeros(0), {}, {}), tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    print_verdict(result)
    terminal = capsys.readouterr().out
    for words in "NOT held", "Round trip, gyro", "44.40", "99.99%":
        assert words in page
        assert words in terminal
    assert "a board was missing" in page
    assert "<script" not in page
    assert page.count("&lt;script&gt;") == 4
    assert MARKUP in terminal
