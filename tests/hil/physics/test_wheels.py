import numpy as np
import pytest

BODY_KG_M2, WHEEL_KG_M2 = 8.0, 0.004
# What resists a change of the wheel's speed relative to the body.
REDUCED_KG_M2 = WHEEL_KG_M2 * (1 - WHEEL_KG_M2 / BODY_KG_M2)


@pytest.fixture
def one_wheel(plain, launch, wheels):
    def start(speed_rad_s=0.0, **changes):
        structure = {"inertia_kg_m2": np.diag([5.0, 6.0, BODY_KG_M2]).tolist()}
        mission = plain(structure=structure, devices=wheels([(0, 0, 1)], **changes))
        return launch(mission, wheel_speeds_rad_s=[speed_rad_s])

    return start


@pytest.mark.parametrize("sign", [1, -1])
def test_torque_and_then_momentum_saturate(one_wheel, sign):
    world, x = one_wheel()
    x["wheel_demand_n_m"][0] = sign * 1.0
    world.step(10.0)
    assert x["wheel_motor_n_m"][0] == sign * 0.05
    assert x["omega_body_rad_s"][2] == pytest.approx(-sign * 0.5 / (BODY_KG_M2 - WHEEL_KG_M2))
    world.step(60.0)
    assert x["wheel_speed_rad_s"][0] == pytest.approx(sign * 500.0, abs=1e-9)
    assert x["wheel_motor_n_m"][0] == pytest.approx(0.0, abs=1e-9)
    x["wheel_demand_n_m"][0] = -sign * 0.02
    world.step(61.0)
    assert x["wheel_speed_rad_s"][0] == pytest.approx(sign * (500.0 - 0.02 / REDUCED_KG_M2))


def test_a_saturated_motor_only_offsets_friction(one_wheel):
    world, x = one_wheel(499.0, coulomb_friction_n_m=1e-3, viscous_friction_n_m_s=1e-5)
    x["wheel_demand_n_m"][0] = 0.05
    world.step(5.0)
    assert x["wheel_motor_n_m"][0] == pytest.approx(1e-3 + 500 * 1e-5)


def test_an_unpowered_wheel_coasts_down_and_stays_stopped(one_wheel, within):
    coulomb, viscous = 1e-3, 2e-5
    world, x = one_wheel(100.0, coulomb_friction_n_m=coulomb, viscous_friction_n_m_s=viscous)
    x["wheel_demand_n_m"][0] = 0.05
    x["switch_on"][:] = 0
    world.step(100.0)
    offset = coulomb / viscous
    expected = (100.0 + offset) * np.exp(-viscous * 100.0 / REDUCED_KG_M2) - offset
    within("coast-down, rad/s", x["wheel_speed_rad_s"][0] - expected, 1e-5)
    for cycle in range(2300, 2400):
        world.step(cycle * 0.1)
        assert x["wheel_speed_rad_s"][0] == 0.0
    assert x["omega_body_rad_s"][2] == pytest.approx(100.0 * WHEEL_KG_M2 / BODY_KG_M2)


def test_a_wheel_breaks_away_only_above_its_friction(one_wheel):
    world, x = one_wheel(coulomb_friction_n_m=1e-3)
    x["wheel_demand_n_m"][0] = 0.9e-3
    world.step(10.0)
    assert x["wheel_speed_rad_s"][0] == 0.0
    assert x["omega_body_rad_s"] == pytest.approx([0, 0, 0], abs=1e-15)
    x["wheel_demand_n_m"][0] = 1.5e-3
    world.step(20.0)
    assert x["wheel_speed_rad_s"][0] == pytest.approx(10 * 0.5e-3 / REDUCED_KG_M2)


def test_overwhelming_viscous_friction_does_not_oscillate(one_wheel):
    world, x = one_wheel(100.0, viscous_friction_n_m_s=10.0)
    world.step(0.1)
    assert 0.0 <= x["wheel_speed_rad_s"][0] < 1e-3
