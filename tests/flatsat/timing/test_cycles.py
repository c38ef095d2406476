from itertools import pairwise

import pytest

from flatsat.timing.cycles import CycleMeter
from flatsat.timing.findings import timing_of
from flatsat_core.loop import run_in_virtual_time, tick
from flatsat_core.pacing import TOLERATED_LATE_S, Pace, PacedLoop


def timed(horus, work_s):
    """1,001 cycles at 10 Hz on a wall clock whose every wait is 1 ms too long."""
    now_s, began_s = [0.0], []
    pace = Pace(1.0, lambda: now_s[0], TOLERATED_LATE_S)
    meter = CycleMeter(pace, 10, 100, lambda: now_s[0])

    class Loop(PacedLoop):
        def _select(self, select, timeout):
            def wait(seconds):
                now_s[0] += seconds + 0.001 if seconds else 0.0
                return select(0)

            return super()._select(wait, timeout)

    def cycle(t_s):
        began_s.append(now_s[0])
        now_s[0] += work_s(t_s)

    loop = Loop(pace)
    loop.around_cycle = meter.around
    run_in_virtual_time(tick(10, 1001, cycle), lambda: loop)
    return timing_of(horus, pace, False, meter, {}, ()), meter, began_s


def test_compiling_in_the_first_cycle_is_not_lateness(horus):
    timing, _, _ = timed(horus, lambda t_s: 0.02 if t_s else 30.0)
    assert (timing.real_time_held, timing.overruns, timing.jitter.count) == (True, 0, 1000)
    assert (timing.jitter.max_ms, timing.busy.max_ms) == pytest.approx((1, 20))


@pytest.mark.parametrize(("long_cycles", "held"), [(10, True), (11, False)])
def test_one_cycle_in_a_hundred_may_overrun(horus, long_cycles, held):
    timing, _, _ = timed(horus, lambda t_s: 0.12 * (t_s in range(1, long_cycles + 1)))
    assert (timing.overruns, timing.real_time_held) == (long_cycles, held)
    assert ("NOT held" in timing.summary) != held
    assert timing.jitter.max_ms == pytest.approx(21)


def test_an_hour_asleep_is_reported_and_not_made_up(horus):
    timing, meter, began_s = timed(horus, lambda t_s: 3600.0 * (t_s == 50))
    assert (timing.real_time_held, timing.slips) == (False, 1)
    assert "slipped once, by 3599.90 s" in timing.summary
    assert timing.jitter.max_ms == pytest.approx(3599.901e3)
    assert timing.jitter.p99_ms == pytest.approx(1, rel=0.01)
    assert min(b - a for a, b in pairwise(began_s)) > 0.099
    assert timing.speed_achieved == pytest.approx(100 / 3700, rel=1e-3)
    worst = max(meter.lateness(), key=lambda stretch: stretch[1])
    assert worst[0] == pytest.approx(50.1, abs=0.1)
    assert len(meter.lateness()) <= 601
