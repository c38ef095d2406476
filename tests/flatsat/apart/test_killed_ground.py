import os

import pytest

from benchmarks import ground_kills


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "fork"), reason="the grounds are forked")
def test_a_ground_that_is_killed_loses_nothing_and_repeats_nothing(tmp_path):
    outcome = ground_kills.fly(tmp_path, kills=2, seed=0)
    assert outcome.kills == 2 and outcome.packets > 100
    assert outcome.stages.keys() <= {"completed", "lost"} and outcome.stages["completed"] > 35
    assert outcome.executed_twice == outcome.misreported == 0
    assert outcome.packets_missing == outcome.reports_twice == 0
