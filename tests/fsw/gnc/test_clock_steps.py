import asyncio

import numpy as np
import pytest

from fsw import topics
from tests.fsw.gnc.closed_loop import fly, trial, without
from tests.fsw.gnc.test_navigation import miss, upload


def earth_miss_deg(flight):
    """How far the on-board model has the Earth turned from where it is."""
    believed = flight.computer.bus.table(topics.SKY)[0]["q_inertial_from_fixed"]
    true = flight.bench.world.truth[0]["q_inertial_from_fixed"]
    return np.degrees(2 * np.arccos(min(1.0, abs(believed @ true))))


@pytest.mark.parametrize("by_s", [3600, -3600])
@pytest.mark.parametrize("has_gnss", [True, False])
def test_a_step_never_moves_the_orbit_and_turns_the_earth_only_without_gnss(has_gnss, by_s):
    async def script(flight):
        await asyncio.sleep(0.05)
        truth = flight.bench.world.truth[0]
        upload(flight, flight.computer.clock.now_s, [*truth["r_m"], *truth["v_m_s"]])
        await asyncio.sleep(5)
        flight.computer.flight.execute("time.adjust", by_s=by_s)

    overrides = trial() if has_gnss else without("gnss") + trial().replace("devices.gnss", "# ")
    flight = fly(310, overrides, script=script).flight
    assert miss(flight)[0] < 15
    assert earth_miss_deg(flight) == pytest.approx(0 if has_gnss else 15.04, abs=0.01)
