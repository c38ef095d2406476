import math

import numpy as np
import pytest

from flatsat_core.errors import InputError
from flatsat_core.mission.calibration import Calibration
from flatsat_core.mission.fields import Field, Kind, check_fields, decode_fields, encode_fields

THERMISTOR = (120.0, -1.1, 2e-3, -1e-6)


@pytest.mark.parametrize("coefficients", [THERMISTOR, (-3.0, 0.25), (3.0, -0.25), (0, 1, 0.1)])
def test_a_value_is_sent_as_the_nearest_counts(coefficients):
    calibration = Calibration(coefficients, 0, 255)
    table = np.polynomial.polynomial.polyval(np.arange(256), coefficients)
    for value in np.random.default_rng(1).uniform(table.min() - 9, table.max() + 9, 300):
        counts = calibration.counts(value)
        assert counts == np.abs(table - value).argmin()
        assert calibration.value(counts) == pytest.approx(table[counts])
    assert calibration.counts(math.nan) == 0


@pytest.mark.parametrize("coefficients", [(1.0, 0.0), (0.0, 1.0, -0.01), (0.0, math.nan)])
def test_a_calibration_that_cannot_be_undone_is_refused(coefficients):
    with pytest.raises(InputError, match="only rise or only fall"):
        Calibration(coefficients, 0, 255)


def test_telemetry_is_cut_to_fit_and_a_command_is_refused():
    fields = [Field("bus", Kind.U16, "V", calibration=Calibration((0.0, 0.001), 0, 65535))]
    assert encode_fields(fields, {"bus": 28.0004}) == (28000).to_bytes(2)
    assert encode_fields(fields, {"bus": math.inf}) == b"\xff\xff"
    assert decode_fields(fields, (28000).to_bytes(2)) == [{"bus": 28.0}]
    with pytest.raises(InputError, match=r"at most 65\.535 V"):
        check_fields(fields, {"bus": 70})


@pytest.mark.parametrize(("lowest", "highest", "invalid"), [(0, 255, 255), (-128, 127, -128)])
def test_no_reading_has_a_count_that_no_value_can_reach(lowest, highest, invalid):
    calibration = Calibration.for_readings((1.0, 0.5), lowest, highest)
    assert calibration.counts(math.nan) == invalid
    assert math.isnan(calibration.value(invalid))
    assert invalid not in (calibration.counts(-1e9), calibration.counts(1e9))
