"""Checks on made-up signals whose answers are known, cut into blocks in several ways."""

from types import SimpleNamespace

import numpy as np
import pytest

from flatsat.judging.checks import Judge
from flatsat.judging.coverage import Coverage
from flatsat.judging.series import SeriesBins
from flatsat.judging.signals import Values
from flatsat.results import Span
from flatsat_core.mission.schema.scenario import Check

T_S = np.arange(1001) / 10
SIGNALS = {
    "ramp": T_S,
    "gate": (T_S % 40 >= 20) * 1.0,
    "gappy": np.where(T_S == 50, np.nan, 0.0),
    "spike": np.where(T_S == 33.3, 7.0, 0.0),
    "dips": np.where((T_S >= 70) | (abs(T_S - 30) < 2), 0.0, 1.0),
}


def blocks(size):
    for start in range(0, len(T_S), size):
        rows = slice(start, start + size)
        values = Values(SimpleNamespace(true=lambda _, rows=rows: T_S[rows], cycles=None), {})
        values.update({name: signal[rows] for name, signal in SIGNALS.items()})
        yield values


@pytest.fixture(params=[1, 37, 2000])
def judged(request):
    def judged(**keys):
        judge = Judge(Check(id="c", **keys), "")
        for values in blocks(request.param):
            judge.add(values)
        return judge.result({})

    return judged


@pytest.mark.parametrize(
    ("keys", "measured", "verdict"),
    [
        ({"measure": "spike", "at_most": 1}, 7, "fail"),
        ({"measure": "ramp", "at_most": 100}, 100, "pass"),
        ({"measure": "ramp", "at_least": 10, "from_s": 10}, 10, "pass"),
        ({"measure": "ramp", "at_most": 10, "until_s": 12}, 12, "fail"),
        ({"measure": "ramp", "at_most": 60, "statistic": "mean"}, 50, "pass"),
        ({"measure": "gappy", "at_most": 1, "statistic": "final"}, 0, "pass"),
        ({"measure": "ramp", "at_least": 0, "when": ["gate == true"], "settle_s": 5}, 25, "pass"),
        ({"measure": "spike", "at_most": 1, "expected_failure": "why"}, 7, "expected-fail"),
    ],
)
def test_statistics(judged, keys, measured, verdict):
    result = judged(**keys)
    assert (result.measured, result.verdict) == (pytest.approx(measured), verdict)


def test_settling_starts_again_each_time_that_the_window_opens(judged):
    result = judged(measure="ramp", at_least=0, when=["gate > 0"], settle_s=5)
    assert result.spans == (Span(25, 40), Span(65, 80))


@pytest.mark.parametrize(("for_s", "from_s", "measured"), [(0, 0, 28.1), (10, 0, 70), (10, 50, 20)])
def test_time_to_counts_to_the_start_of_a_long_enough_stay(judged, for_s, from_s, measured):
    keys = {"statistic": "time_to", "below": 0.5, "for_s": for_s, "from_s": from_s}
    assert judged(measure="dips", at_most=100, **keys).measured == measured


@pytest.mark.parametrize(
    ("keys", "note"),
    [
        ({"measure": "gappy"}, "no value at 50 s"),
        ({"measure": "spike", "when": ["ramp > 500"]}, "never opened"),
        ({"measure": "spike", "when": ["ramp > 500"], "expected_failure": "x"}, "never opened"),
        ({"measure": "spike", "statistic": "time_to", "above": 9}, "never settled above 9"),
    ],
)
def test_what_was_not_measured_fails(judged, keys, note):
    result = judged(at_most=1e9, **keys)
    assert (result.measured, result.verdict) == (None, "fail")
    assert note in result.note


def test_thinning_keeps_a_peak_of_one_cycle():
    bins = SeriesBins(["spike"], 1e4, 0.1)
    for values in blocks(37):
        bins.add(values)
    series = bins.series()
    assert series.high["spike"].tolist() == [0, 0, 7, 0, 0, 0, 0, 0, 0, 0]
    assert not series.low["spike"].any()


def test_coverage_counts_a_missing_packet_whatever_the_order():
    coverage = Coverage(1.0)
    for t_s in np.random.default_rng(0).permutation(100):
        if t_s != 40:
            coverage.add(t_s * (1 + 2e-6))
    assert coverage.fraction_of([Span(50, 90)]) == 1
    assert coverage.fraction_of([Span(30, 50)]) == pytest.approx(0.95, abs=1e-4)


def test_a_total_is_the_integral_over_the_window(judged):
    time = judged(measure="gate", statistic="total", at_least=1)
    assert (time.measured, time.unit) == (pytest.approx(40.1), "s")
    area = judged(measure="ramp", statistic="total", when=["gate > 0.5"], until_s=50, at_least=1)
    assert area.measured == pytest.approx(600, rel=0.002)
