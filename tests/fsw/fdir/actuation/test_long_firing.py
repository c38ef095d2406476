"""A thruster's count of firing time is sent in 32 bits, whose step grows with the years."""

from types import SimpleNamespace

import numpy as np
import pytest

from flatsat_core.link.device_bus import DeviceBus
from fsw import topics
from fsw.bus import Bus
from fsw.fdir.actuation.thrusters import ThrusterCheck
from tests.fsw.computer_rig import small_mission

ION = {
    "kind": "thruster",
    "position_m": [0, 0, 0],
    "direction": [0, 0, 1],
    "thrust_n": 1,
    "isp_s": 1,
}


def first_blame(count_s, fires):
    mission = small_mission(devices={**small_mission().devices, "ion": ION})
    flight = SimpleNamespace(mission=mission, devices=DeviceBus(mission), bus=Bus(mission))
    blamed = []
    findings = SimpleNamespace(standing={}, blame=lambda *seen, **_: blamed.append(seen))
    check, row = ThrusterCheck(flight, findings, 0.5), flight.bus.table(topics.THRUSTERS)
    for t_s in range(60):
        row["at_s"] = check.records["reported_asked_s"] = t_s
        row["total_on_time_s"] = np.float32(count_s + fires * t_s)
        check.judge(lossy=False)
        if blamed:
            return t_s
    return None


@pytest.mark.parametrize("count_s", [0.0, 2.0**26, 1.5e8])
def test_years_of_firing_bring_no_false_alarm_and_hide_no_shut_valve(count_s):
    assert first_blame(count_s, fires=True) is None
    assert first_blame(count_s, fires=False) <= 20
