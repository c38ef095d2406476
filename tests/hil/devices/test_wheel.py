import pytest
from pytest import approx

from tests.hil.devices.device_rig import assert_normal, one


@pytest.mark.parametrize(("sent", "given"), [(0.0126, 0.013), (-9, -0.05), (float("nan"), 0)])
def test_torque_steps_and_limit(sent, given):
    rack = one("wheel", torque_resolution_n_m=1e-3)
    rack.command(sent)
    assert rack.truth["wheel_demand_n_m"][0] == approx(given)


def test_torque_noise_comes_only_with_torque():
    rack = one("wheel", torque_noise_n_m=1e-4)
    torques = []
    for sent in [0.01] * 500 + [0]:
        rack.command(sent)
        torques.append(rack.truth["wheel_demand_n_m"][0])
    assert torques.pop() == 0
    assert_normal(torques, 1e-4, mean=0.01)


def test_the_tachometer_has_noise_and_steps():
    rack = one("wheel", speed_noise_rad_s=0.5, speed_resolution_rad_s=0.5)
    rack.truth["wheel_speed_rad_s"][0], rack.truth["wheel_motor_n_m"][0] = 100.1, 0.25
    reports = rack.run(4000)
    assert_normal(reports["speed_rad_s"], 0.5 * (1 + 1 / 12) ** 0.5, mean=100.1)
    assert not (reports["speed_rad_s"] % 0.5).any()
    assert reports[0]["motor_torque_n_m"] == 0.25
