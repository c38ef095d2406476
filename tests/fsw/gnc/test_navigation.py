import asyncio

import numpy as np
import pytest

from flatsat import Rejected
from fsw import topics
from tests.fsw.gnc.closed_loop import fault, fly, trial, without

NAMES = ("x_m", "y_m", "z_m", "vx_m_s", "vy_m_s", "vz_m_s")


def miss(flight):
    """Of the position in m, and of the velocity in m/s."""
    orbit, truth = flight.computer.bus.table(topics.ORBIT)[0], flight.bench.world.truth[0]
    return (
        np.linalg.norm(orbit["r_inertial_m"] - truth["r_m"]),
        np.linalg.norm(orbit["v_inertial_m_s"] - truth["v_m_s"]),
    )


def misses(duration_s, faults=""):
    """The record, and the misses in each second."""
    rows = []

    async def watch(flight):
        await asyncio.sleep(0.55)
        while len(rows) < duration_s - 1:
            await asyncio.sleep(1)
            rows.append(miss(flight))

    return fly(duration_s, trial(), faults=faults, script=watch), np.array(rows)


def test_the_orbit_is_better_than_the_fixes():
    record, rows = misses(200)
    position_m, velocity_m_s = rows[100:].mean(axis=0)
    # A fix's noise alone is 5.2 m and 0.087 m/s; its bias is 3.5 m.
    assert position_m < 5 and velocity_m_s < 0.02
    assert record.read("navigation.refused_fixes") == 0


def test_it_coasts_without_gnss_and_takes_the_fixes_when_they_return():
    record, rows = misses(1200, fault("gnss", at_s=200, more="for_s = 900"))
    assert rows[:, 0].max() < 50 and rows[-1, 0] < 8
    assert record.worst("pointing_error_deg") < 0.1
    assert record.read("navigation.refused_fixes") == 0


def test_outlying_fixes_are_refused():
    record, rows = misses(60, fault("gnss", "biased", 30.5, "for_s = 3"))
    assert rows[:, 0].max() < 15 and record.read("navigation.refused_fixes") == 3


def test_a_wrong_first_fix_is_given_up():
    _, rows = misses(30, fault("gnss", "biased", 0, "for_s = 2.5"))
    assert rows[0, 0] > 1e4 and rows[10:, 0].max() < 15


def test_a_stuck_receiver_is_not_followed():
    record, rows = misses(100, fault("gnss", "stuck", 50.5))
    assert rows[:, 0].max() < 15 and record.read("navigation.fix_age_s") > 45


def upload(flight, at, state):
    arguments = dict(zip(NAMES, map(float, state), strict=True))
    flight.computer.flight.execute("navigation.set_orbit", at=at, **arguments)


def test_an_uploaded_state_is_brought_up_to_date_and_lets_the_vehicle_point():
    async def script(flight):
        await asyncio.sleep(0.05)
        truth, at = flight.bench.world.truth[0], flight.computer.clock.now_s
        state = [*truth["r_m"], *truth["v_m_s"]]
        await asyncio.sleep(100)
        assert not flight.computer.flight.reader("adcs.valid")()
        upload(flight, at, state)

    overrides = trial().replace("devices.gnss", "# ")
    record = fly(250, without("gnss") + overrides, script=script)
    assert miss(record.flight)[0] < 10
    assert record.worst("pointing_error_deg", 220) < 0.1


@pytest.mark.parametrize(
    ("age_s", "state", "cause"),
    [
        (8 * 86400, [7e6, 0, 0, 0, 7500, 0], "week"),
        (0, [7e3, 0, 0, 0, 7.5, 0], "surface"),
        (0, [7e6, 0, 0, 0, 7.5, 0], "surface"),
        (0, [0, 0, 0, 0, 0, 0], "surface"),
    ],
)
def test_an_impossible_upload_leaves_the_orbit_alone(age_s, state, cause):
    flight = fly(3, trial()).flight
    with pytest.raises(Rejected, match=cause):
        upload(flight, flight.computer.clock.now_s - age_s, state)
    assert miss(flight)[0] < 15
