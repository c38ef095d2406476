import gc
import sys
from functools import partial

import pytest

from flatsat.timing.chores import Chores, undisturbed


@pytest.mark.parametrize(("period_s", "most_at_once"), [(0.01, 1), (0.1, 4), (1.0, 4)])
def test_every_chore_is_done_often_and_alone_where_cycles_are_short(period_s, most_at_once):
    now_s, done, counts = [0.0], [], []
    chores = Chores([partial(done.append, name) for name in "abcd"], lambda: now_s[0])
    for cycle in range(round(10 / period_s)):
        now_s[0], before = cycle * period_s, len(done)
        chores.do_next()
        counts.append(len(done) - before)
    assert max(counts) == most_at_once
    assert min(map(done.count, "abcd")) >= min(15, 9 / period_s)


def test_the_interpreter_is_left_as_it_was():
    before = sys.getswitchinterval(), gc.get_freeze_count()
    with undisturbed():
        assert sys.getswitchinterval() < 1e-3
        assert len(gc.get_objects()) < 1000
    assert (sys.getswitchinterval(), gc.get_freeze_count()) == before
