from hypothesis import given
from hypothesis import strategies as st

from flatsat_core.link.cfdp import ranges
from flatsat_core.link.cfdp.ranges import Ranges


@given(st.lists(st.tuples(st.integers(0, 40), st.integers(0, 40))), st.integers(1, 9))
def test_ranges_behave_as_a_set(spans, most):
    ours, model = Ranges(), set()
    for start, end in spans:
        ours.add(start, end)
        model |= set(range(start, end))
    assert ours.octets == len(model)
    assert [n for gap in ours.gaps(40) for n in range(*gap)] == sorted(set(range(40)) - model)
    taken = []
    while ours:
        taken += range(*ours.take(most))
    assert (taken, ours.octets) == (sorted(model), 0)


def test_a_full_set_takes_only_what_joins_a_range(monkeypatch):
    monkeypatch.setattr(ranges, "MAX_RANGES", 2)
    full = Ranges()
    for span in ((0, 1), (2, 3), (6, 7), (3, 4)):
        full.add(*span)
    assert list(full.gaps(8)) == [(1, 2), (4, 8)]
