import numpy as np
import pytest

from tests.hil.devices.device_rig import one

ACTUATORS = [
    ("wheel", "wheel_demand_n_m"),
    ("torquer", "torquer_a_m2"),
    ("thruster", "thruster_left_s"),
]


@pytest.mark.parametrize(("rate_hz", "reports"), [(0.1, 6), (2, 120), (3, 180), (50, 600)])
def test_reports_in_a_minute(rate_hz, reports):
    assert one("gyro", rate_hz=rate_hz).run(600)[-1]["sequence"] == reports


def test_the_sequence_skips_zero():
    rack = one("gyro")
    rack.bus.reports["gyro"]["sequence"] = 65534
    assert rack.run(3)["sequence"].tolist() == [65535, 1, 2]


def test_it_reports_only_with_its_switch_on_and_the_bus_live():
    rack = one("gyro", on_at_boot=False)
    assert not rack.run(5)["sequence"].any()
    rack.switch("unit", True)
    assert rack.run(2)["sequence"].tolist() == [1, 2]
    rack.truth["bus_live"] = 0
    assert rack.run(2)["sequence"].tolist() == [2, 2]


@pytest.mark.parametrize(("kind", "demand"), ACTUATORS)
def test_an_actuator_stops_when_its_command_times_out(kind, demand):
    rack = one(kind, command_timeout_s=0.7)
    rack.command(0.03125)
    rack.run(6)
    assert rack.truth[demand][0] == 0.03125
    rack.run(1)
    assert rack.truth[demand][0] == 0


@pytest.mark.parametrize(("kind", "demand"), ACTUATORS)
def test_an_actuator_stops_with_its_power_and_forgets_what_it_was_told(kind, demand):
    rack = one(kind)
    rack.command(0.03125)
    rack.switch("unit", False)
    assert not np.any(rack.truth[demand])
    rack.command(0.03125)
    rack.switch("unit", True)
    rack.run(1)
    assert not np.any(rack.truth[demand])
