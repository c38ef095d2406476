import pytest

from flatsat.results import Span
from flatsat.timing.board_log import KEPT_LINES, MAX_SPANS, BoardLog


class Rig:
    def __init__(self):
        self.t_s = self.wall_s = 0.0
        self.said = []
        self.log = BoardLog(lambda: self.t_s, self.said.append, lambda: self.wall_s)
        self.log.expect("imu", "serial", "COM3")

    @property
    def use(self):
        return self.log.uses()[0]


def test_each_cause_of_an_absence_has_its_span_and_is_said_once():
    rig = Rig()
    for rig.t_s, what, text in (
        (0, "went", "no such port"),
        (0, "came", "my board"),
        (10, "went", "unplugged"),
        (11, "went", "unplugged"),
        (12, "went", "busy"),
        (15, "came", "my board"),
        (95, "went", "silent"),
    ):
        getattr(rig.log, what)("imu", text)
    rig.t_s = 100
    spans = Span(10, 12, "unplugged"), Span(12, 15, "busy"), Span(95, 100, "silent")
    assert (rig.use.missing, rig.use.drop_outs, rig.use.emulator) == (spans, 2, False)
    assert rig.use.availability == pytest.approx(0.9)
    assert rig.said[2:5] == [
        "10.0 s: imu is missing: unplugged",
        "12.0 s: imu is missing: busy",
        "15.0 s: imu is there again: my board",
    ]


def test_a_silent_board_was_missing_from_its_first_unanswered_exchange():
    rig = Rig()
    rig.log.came("imu", "my board")
    for rig.t_s, owed, answered in (1, 1, 0), (2, 1, 1), (3, 0, 0), (4, 1, 0), (5, 1, 0):
        rig.log.exchanged("imu", owed, answered)
    rig.log.went("imu", "silent")
    assert rig.use.missing == (Span(4, 5, "silent"),)


def test_a_flood_is_bounded_and_does_not_hide_the_news():
    rig = Rig()
    for count in range(5000):
        rig.log.printed("imu", f"line {count}")
    rig.log.came("imu", "my board")
    assert len(rig.said) == 31
    assert rig.said[-1].endswith("is there: my board")
    rig.wall_s += 1
    rig.log.release()
    assert rig.said[-1].endswith("line 4999 [4969 more not shown]")
    lines = [line.text for line in rig.use.printed]
    assert (len(lines), lines[0], lines[-1]) == (2 * KEPT_LINES, "line 0", "line 4999")
    assert rig.use.left_out == 5000 - len(lines)


def test_a_board_that_flaps_is_counted_in_full():
    rig = Rig()
    for count in range(2 * MAX_SPANS):
        rig.t_s = 2 * count
        rig.log.went("imu", "silent")
        rig.t_s += 1
        rig.log.came("imu", "my board")
    rig.t_s += 1
    assert (len(rig.use.missing), rig.use.left_out) == (MAX_SPANS, MAX_SPANS)
    assert rig.use.availability == 0.5


def test_text_cannot_steer_a_terminal():
    rig = Rig()
    rig.log.printed("imu", "\x1b[2J\rPASSED\n\x9b" + "x" * 10_000)
    assert rig.said[0].isprintable()
    assert len(rig.said[0]) < 700
