import pytest

from ground.console.pages import formats
from tests.page_rig import EPOCH


@pytest.mark.parametrize(
    ("span_s", "countdown", "duration"),
    [
        (-3, "00:00", "0 s"),
        (0.2, "00:01", "0 s"),
        (249, "04:09", "4 min 09 s"),
        (3849, "1:04:09", "1 h 04 min"),
        (176_649, "2 d 01:04:09", "2 d 1 h"),
    ],
)
def test_spans(span_s, countdown, duration):
    assert (formats.countdown(span_s), formats.duration(span_s)) == (countdown, duration)


@pytest.mark.parametrize(
    ("value", "words"),
    [(-0.0, "0"), (0.123456, "0.12346"), (6878137.2, "6878137"), (99999.7, "100000"), (None, "—")],
)
def test_values(value, words):
    assert formats.value(value) == words


def test_a_time_from_a_wild_clock_is_left_blank():
    assert formats.utc(EPOCH, 43_201.9, date=True) == "2027-03-02 00:00:01"
    assert formats.utc(EPOCH, 1e18) == formats.ABSENT
