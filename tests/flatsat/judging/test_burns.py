import math
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from flatsat.judging.burns import BurnLog
from fsw.bus import Bus
from fsw.piloting.topics import BURN, BurnNews
from hil.physics.state import TRUTH
from tests.fsw.piloting.piloted import fly


def burn(x, bus, t_s, wanted_m_s, given_m_s):
    bus.publish(BURN, BurnNews(wanted_m_s, over=False))
    x["t_s"], x["pushed_m_s"] = t_s, x["pushed_m_s"] + given_m_s
    bus.publish(BURN, BurnNews(wanted_m_s, over=True))


def test_each_time_has_the_last_burn_of_the_computer_in_charge():
    x = np.zeros(1, TRUTH)[0]
    log, (first, second) = BurnLog(x), (Bus(SimpleNamespace(devices={})) for _ in range(2))
    for bus in first, second, first:
        log.follow_bus(bus)
    burn(x, first, 10, (1, 0, 0), (1, 0.3, 0.4))
    burn(x, second, 15, (9, 0, 0), (0, 0, 0))
    x["pushed_m_s"] += 7  # between burns
    burn(x, first, 20, (0, 2, 0), (0, 1.9, 0))
    expected = [[0, math.nan], [1, 0.5], [1, 0.5], [2, 0.1]]
    assert log.latest(np.array([9, 10, 19, 20]))[:, 1:] == approx(np.array(expected), nan_ok=True)


@pytest.mark.slow
@pytest.mark.parametrize("engine", [None, "main"])
def test_the_error_is_that_of_the_orbit_against_a_free_fall(engine):
    wanted_m_s = np.array([0.3, -0.2, 0.1])

    async def script(rig):
        falls = []  # the first is from the end of the turn
        rig.software.bus.subscribe(BURN, lambda _: falls.append(rig.drift()))
        await rig.finish(rig.pilot.burn(wanted_m_s, engine), 900)
        block = rig.flight.recorder.latest()
        return block.burns.latest(np.array([math.inf]))[0], falls[0]()

    (_, count, error_m_s), gained_m_s = fly(script, error=0.1)
    assert count == 1 and error_m_s > 2e-3
    assert error_m_s == approx(np.linalg.norm(gained_m_s - wanted_m_s), abs=1e-4)
