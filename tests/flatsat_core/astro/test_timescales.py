from datetime import UTC, datetime

import numpy as np
import pytest
from skyfield.api import load

from flatsat_core.astro.timescales import Epoch
from flatsat_core.errors import InputError

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("year", [1985, 2016, 2024, 2045])
def test_terrestrial_time_matches_skyfield(year):
    epoch = Epoch(datetime(year, 3, 4, 5, 6, 7, 890_000, tzinfo=UTC))
    expected = load.timescale().from_datetime(epoch.to_datetime(1e5))
    whole, fraction = epoch.tt_jd(1e5)
    assert whole - expected.whole + fraction == pytest.approx(expected.tt_fraction, abs=1e-11)


def test_julian_dates_take_arrays():
    whole, fraction = Epoch(datetime(2000, 1, 1, tzinfo=UTC)).ut1_jd(np.array([0.0, 43_200.0]))
    assert (whole + fraction).tolist() == [2_451_544.5, 2_451_545.0]


def test_text_is_utc_to_the_nearest_millisecond():
    epoch = Epoch(datetime.fromisoformat("2031-01-01T01:59:59+02:00"))
    assert epoch.iso(0.9996) == "2031-01-01T00:00:00.000Z"
    assert epoch.iso(np.array([-0.25, 61.1])) == [
        "2030-12-31T23:59:58.750Z",
        "2031-01-01T00:01:00.100Z",
    ]
    assert epoch.to_seconds(datetime(2031, 1, 1, tzinfo=UTC)) == 1.0


def test_an_epoch_needs_a_time_zone():
    with pytest.raises(InputError, match="no time zone"):
        Epoch(datetime(2030, 1, 1))
