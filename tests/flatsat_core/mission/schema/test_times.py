from datetime import UTC, date, datetime

import pytest

from flatsat_core.mission.schema.times import utc_time


@pytest.mark.parametrize(
    "written",
    [
        date(2026, 2, 1),
        datetime(2026, 2, 1),
        "2026-02-01",
        "2026-02-01t00:00:00z",
        " 2026-02-01 00:00 UTC",
        "2026-02-01T05:30:00+05:30",
        "20260201T000000Z",
        "2026/2/1",
    ],
)
def test_spellings_of_one_instant(written):
    instant = utc_time(written)
    assert instant == datetime(2026, 2, 1, tzinfo=UTC)
    assert instant.tzinfo is UTC


@pytest.mark.parametrize(
    ("written", "message"),
    [
        ("01/02/2026", "ambiguous"),
        ("25/02/2026", "not ISO 8601"),
        ("2026-02-30", "not a real time"),
        ("0001-01-01T00:00+01:00", "outside the years"),
        (1769904000, "must be a date and time"),
    ],
)
def test_other_spellings_are_refused(written, message):
    with pytest.raises(ValueError, match=message):
        utc_time(written)
