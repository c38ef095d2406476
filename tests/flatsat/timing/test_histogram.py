import numpy as np

from flatsat.timing.histogram import Histogram


def test_percentiles_are_numpys_to_one_percent_and_never_lower():
    spans_s = np.random.default_rng(0).lognormal(-7, 1.5, 20_000)
    histogram = Histogram()
    for span_s in spans_s:
        histogram.add(span_s)
    for per_mille in 500, 900, 990, 999:
        exact_s = np.quantile(spans_s, per_mille / 1000, method="inverted_cdf")
        assert exact_s <= histogram.at(per_mille) <= 1.0101 * exact_s
    assert histogram.percentiles().max_ms == round(spans_s.max() * 1e3, 4)
    assert len(histogram._bins) < 1500


def test_nothing_and_zero():
    histogram = Histogram()
    assert histogram.percentiles() is None
    histogram.add(0.0)
    histogram.add(-1e-9)
    assert histogram.percentiles().p99_ms == 0
