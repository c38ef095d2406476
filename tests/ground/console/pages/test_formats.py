import pytest

from ground.console.pages import formats
from tests.page_rig import EPOCH


@pytest.mark.parametrize(
    ("span_s", "countdown", "duration"),
    [
        (-3, "00:00", "0 s"),
        (0.2, "00:00", "0 s"),
        (249, "04:09", "4 min 09 s"),
        (3849, "1:04:09", "1 h 04 min"),
        (176_649, "2 d 01:04:09", "2 d 1 h"),
    ],
)
def test_spans(span_s, countdown, duration):
    assert (formats.countdown(0, span_s), formats.duration(span_s)) == (countdown, duration)


def test_the_clock_and_a_countdown_add_up_to_the_time_that_is_shown():
    assert (formats.utc(EPOCH, 10.2), formats.utc(EPOCH, 95.7)) == ("12:00:10", "12:01:35")
    assert formats.countdown(10.2, 95.7) == "01:25"
    assert (formats.utc(EPOCH, 39.999), formats.countdown(0, 39.999)) == ("12:00:40", "00:40")


@pytest.mark.parametrize(
    ("said", "shown"),
    [
        ("test.ping at t = 660.0 s", "test.ping at 12:11:00"),
        ("at 240.9 s, for 30 s", "at 12:04:00, for 30 s"),
        ("not sent before t = 100 s.", "not sent before 12:01:40."),
        ("late by 5 s, at 3 stations, that 4 s", "late by 5 s, at 3 stations, that 4 s"),
    ],
)
def test_times_in_a_message_become_utc_and_spans_do_not(said, shown):
    assert formats.in_utc(said, EPOCH) == shown


@pytest.mark.parametrize(
    ("value", "words"),
    [(-0.0, "0"), (0.123456, "0.12346"), (6878137.2, "6878137"), (99999.7, "100000"), (None, "—")],
)
def test_values(value, words):
    assert formats.value(value) == words


def test_a_time_from_a_wild_clock_is_left_blank():
    assert formats.utc(EPOCH, 43_201.9, date=True) == "2027-03-02 00:00:01"
    assert formats.utc(EPOCH, 1e18) == formats.ABSENT
