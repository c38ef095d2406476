import pytest
from pytest import approx

from tests.hil.devices.device_rig import assert_normal, many, one


@pytest.mark.parametrize(("sent_s", "open_s"), [(0.069, 0), (0.07, 0.07), (0.1234, 0.123), (-1, 0)])
def test_minimum_impulse_and_steps(sent_s, open_s):
    rack = one("thruster", min_impulse_n_s=0.14, resolution_s=0.001)
    rack.command(sent_s)
    assert rack.truth["thruster_left_s"][0] == approx(open_s)


def test_a_command_while_it_fires_retimes_the_same_pulse():
    rack = one("thruster", min_impulse_n_s=1, thrust_noise=0.1)
    rack.command(1)
    thrust_n = rack.truth["thruster_n"][0]
    rack.command(0.125)
    assert (rack.truth["thruster_left_s"][0], rack.truth["thruster_n"][0]) == (0.125, thrust_n)


def test_thrust_varies_by_pulse_and_by_unit():
    rack, thrusts_n = one("thruster", thrust_noise=0.05), []
    for _ in range(300):
        rack.command(1)
        thrusts_n.append(rack.truth["thruster_n"][0])
        rack.command(0)
    assert_normal(thrusts_n, 0.1, mean=2)
    rack = many("thruster", count=48, scale_error=0.01)
    for i in range(48):
        rack.command(1, f"unit_{i}")
    assert_normal(rack.truth["thruster_n"], 0.02, mean=2)
