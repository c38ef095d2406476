import numpy as np
import pytest

EXHAUST_M_S = 220.0 * 9.80665
# So far out that gravity is the same with and without a burn.
FAR = {"semi_major_axis_km": 1e8}


@pytest.fixture
def rocket(plain, launch):
    def start(propellant_kg=20.0, position_m=(-1.0, 0.1, 0.0)):
        jet = {"position_m": position_m, "direction": (1, 0, 0), "thrust_n": 50.0, "isp_s": 220.0}
        structure = {
            "propellant_kg": propellant_kg,
            "centre_of_mass_m": (0.0, 0.1, 0.0),
            "inertia_kg_m2": np.diag([5.0, 6.0, 8.0]).tolist(),
        }
        devices = {"jet": {"kind": "thruster", "peak_power_w": 10.0} | jet}
        world, x = launch(plain(structure=structure, devices=devices, orbit=FAR))
        x["thruster_n"][0] = 50.0
        return world, x

    return start


def test_burning_to_depletion_obeys_the_rocket_equation(rocket, within):
    (world, x), (coasting, unburnt) = rocket(), rocket()
    x["thruster_left_s"][0] = 900.0
    world.step(1000.0)
    coasting.step(1000.0)
    gained_m_s = np.linalg.norm(x["v_m_s"] - unburnt["v_m_s"])
    within("rocket equation", gained_m_s / (EXHAUST_M_S * np.log(1.2)) - 1, 1e-10)
    assert x["propellant_kg"] == x["thruster_left_s"][0] == 0.0
    assert x["thruster_fired_s"][0] == pytest.approx(20.0 * EXHAUST_M_S / 50.0)


@pytest.mark.parametrize("pulse_s", [0.0004, 0.037, 0.1, 0.25])
def test_a_short_pulse_gives_its_exact_impulse(rocket, within, pulse_s):
    world, x = rocket(position_m=(-1.0, 0.3, 0.0))
    x["thruster_left_s"][0] = pulse_s
    world.step(0.1)
    assert x["load_w"] == pytest.approx(10.0 * min(1.0, pulse_s / 0.1))
    world.step(0.5)
    within("angular impulse", x["omega_body_rad_s"][2] * 8.0 / (-0.2 * 50.0 * pulse_s) - 1, 1e-12)
    assert 20.0 - x["propellant_kg"] == pytest.approx(50.0 * pulse_s / EXHAUST_M_S)
    assert x["thruster_fired_s"][0] == pytest.approx(pulse_s)


def test_an_unpowered_thruster_lets_its_pulse_run_out(rocket):
    world, x = rocket()
    x["switch_on"][:] = 0
    x["thruster_left_s"][0] = 0.5
    world.step(1.0)
    assert (x["propellant_kg"], x["thruster_fired_s"][0], x["thruster_left_s"][0]) == (20.0, 0, 0)
