import math

import pytest
from pytest import approx

from fsw import topics
from fsw.app import Rejected
from tests.fsw.drivers.driver_rig import Vehicle
from tests.hil.devices.device_rig import sheet

FUELLED = {
    "dry_mass_kg": 100,
    "propellant_kg": 5,
    "inertia_kg_m2": [[1, 0, 0], [0, 1, 0], [0, 0, 1]],
}


def with_thruster(**keys):
    vehicle = Vehicle({"jet": sheet("thruster", **keys)}, structure=FUELLED)
    vehicle.run()
    return vehicle


def test_demands_are_limited_and_sent_every_cycle():
    vehicle = Vehicle({"wheel": sheet("wheel"), "rod": sheet("torquer")})
    vehicle.table(topics.WHEEL_DEMANDS)[0] = (1.0,)
    vehicle.table(topics.TORQUER_DEMANDS)[0] = (-99.0,)
    vehicle.run(5.1)
    assert vehicle.read("actuators.wheel_torque_n_m.wheel") == approx(0.05)
    assert vehicle.read("sensors.dipole_a_m2.rod") == -30
    spin = vehicle.truth["wheel_speed_rad_s"][0] + vehicle.truth["omega_body_rad_s"][2]
    assert spin == approx(0.05 * 5 / 0.004)
    vehicle.table(topics.WHEEL_DEMANDS)[0] = (math.nan,)
    vehicle.run()
    assert vehicle.truth["wheel_demand_n_m"][0] == 0
    assert vehicle.read("actuators.refused_demands") == 1


@pytest.mark.parametrize("timeout_s", [0.05, 0.25, 2])
@pytest.mark.parametrize("duration_s", [0.5, 2, 7.03])
def test_a_burn_lasts_as_long_as_asked_whatever_the_valve_time_out(duration_s, timeout_s):
    vehicle = with_thruster(min_impulse_n_s=1, command_timeout_s=timeout_s)
    vehicle.execute("actuators.fire", thruster="jet", duration_s=duration_s)
    vehicle.run(9)
    assert vehicle.read("sensors.on_time_s.jet") == approx(duration_s)
    assert 5 - vehicle.truth["propellant_kg"] == approx(2 * duration_s / (200 * 9.80665))


def test_zero_shuts_the_valve():
    vehicle = with_thruster()
    for duration_s in (60, 0):
        vehicle.execute("actuators.fire", thruster="jet", duration_s=duration_s)
        vehicle.run(1.5)
    assert vehicle.truth["thruster_fired_s"][0] == approx(1.5)


def test_a_burn_is_cut_for_good_when_its_thruster_falls_silent():
    vehicle = with_thruster()
    vehicle.execute("actuators.fire", thruster="jet", duration_s=60)
    vehicle.run(1)
    vehicle.devices.inject("jet", "dead")
    vehicle.run(1)
    vehicle.devices.clear("jet", "dead")
    vehicle.run(5)
    assert ("actuators.burn_cut", "jet") in vehicle.events()
    assert vehicle.truth["thruster_fired_s"][0] == approx(1)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"on_at_boot": False}, "not reporting; is it switched on"),
        ({"min_impulse_n_s": 0.1}, "shortest pulse of jet is 0.05 s"),
        ({"min_impulse_n_s": 0.048, "resolution_s": 0.01}, "shortest pulse of jet is 0.03 s"),
    ],
)
def test_a_pulse_that_would_not_happen_is_rejected(keys, message):
    with pytest.raises(Rejected, match=message):
        with_thruster(**keys).execute("actuators.fire", thruster="jet", duration_s=0.024)
