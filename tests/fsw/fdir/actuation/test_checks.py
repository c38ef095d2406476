import numpy as np
import pytest
from pydantic import ValidationError

from fsw import topics
from fsw.app import Rejected
from tests.fsw.fdir.actuation.actuation_rig import Vehicle


@pytest.mark.parametrize("late", [0, 1])
def test_no_command_however_wild_raises_a_symptom(late):
    """Through rest and top speed, with direct commands, short pulses and breaks in power."""
    vehicle, random = Vehicle(late).run(3), np.random.default_rng(late)
    flight, speeds = vehicle.flight, []
    for _ in range(300):
        size = 10.0 ** -random.integers(4)
        vehicle.ask(size * random.uniform(-0.08, 0.08), size * random.uniform(-40, 40))
        match random.integers(8):
            case 0 | 1:
                vehicle.fire(float(random.choice([0.0, 0.02, 0.5, 7.0])))
            case 2:
                flight.apps["actuators"].override("wheel", np.float32(0.05).tobytes(), 6.0)
            case 3:
                flight.apps["actuators"].override("jet", np.float32(0.001).tobytes(), 1.0)
            case 4:
                unit = str(random.choice(["wheel", "rod", "jet"]))
                for on, wait_s in (False, random.choice([0.1, 0.7, 5.0])), (True, 1.5):
                    flight.execute("power.switch", name=unit, on=on)
                    vehicle.run(wait_s)
            case 5:
                vehicle.ask(-0.05, 30.0).run(4)
        vehicle.run(random.choice([0.1, 0.3, 1.0, 6.0]))
        speeds.append(vehicle.truth["wheel_speed_rad_s"][0])
    assert (min(speeds), max(speeds)) == pytest.approx((-75, 75), abs=0.1)
    assert vehicle.symptoms == []


@pytest.mark.parametrize(
    ("unit", "fault", "check", "harmful", "within_s"),
    [
        ("wheel", "seized", "wheel_torque", False, 1.5),
        ("wheel", "dragging", "wheel_torque", False, 1.5),
        ("wheel", "weak", "wheel_torque", False, 2.5),
        ("wheel", "reversed", "wheel_torque", False, 1.5),
        ("wheel", "runaway", "wheel_runaway", True, 1.5),
        ("wheel", "stuck", "wheel_torque", False, 1.5),
        ("wheel", "biased", "wheel_torque", False, 1.5),
        ("wheel", "noisy", "wheel_torque", False, 1.5),
        ("rod", "weak", "torquer_weak", False, 6),
        ("rod", "stuck_on", "torquer_stuck_on", True, 6),
        ("jet", "stuck_open", "thruster_open", True, 3),
        ("jet", "stuck_shut", "thruster_shut", False, 7),
        ("jet", "weak", "thruster_shut", False, 7),
    ],
)
def test_each_fault_is_blamed_once_on_its_own_unit(unit, fault, check, harmful, within_s):
    vehicle = Vehicle(late=1).run(2).ask(0.005, 15.0).run(3).inject(unit, fault)
    for _ in range(10):
        vehicle.fire(0.1).run(1)
    assert vehicle.blamed == [(unit, check, harmful)]
    assert vehicle.symptoms[0][0] - 5 <= within_s + 0.2
    assert len(vehicle.symptoms[0][1].seen) <= 120


def test_a_frozen_tachometer_is_found_even_at_a_steady_speed():
    vehicle = Vehicle().ask(2.6e-4).run(2).inject("wheel", "stuck").run(15)
    assert vehicle.blamed == [("wheel", "wheel_frozen", False)]


@pytest.mark.parametrize("torque_n_m", [-4e-3, 4e-3])
def test_a_wheel_that_friction_holds_is_not_blamed_for_a_perfect_tachometer(torque_n_m):
    perfect = {"speed_noise_rad_s": 0, "speed_resolution_rad_s": 0, "coulomb_friction_n_m": 5e-3}
    vehicle = Vehicle(wheel=perfect, wheel_floor_share=0.001).run(30).ask(torque_n_m).run(15)
    assert vehicle.truth["wheel_speed_rad_s"][0] == 0
    assert vehicle.symptoms == []


def test_one_wild_speed_is_let_pass():
    vehicle = Vehicle().run(2).inject("wheel", "biased").run(0.5)
    assert vehicle.inject("wheel", "biased", bias_rad_s=0).run(10).symptoms == []


@pytest.mark.parametrize("fault", ["stuck", "biased", "noisy"])
def test_a_wrong_power_unit_gets_no_torquer_blamed(fault):
    vehicle = Vehicle().ask(0, 30.0).run(3).inject("eps", fault).run(1)
    assert vehicle.ask(0, 0.0).run(20).symptoms == []


@pytest.mark.parametrize(
    "settings", [{"enabled": False}, {"unchecked": ["wheel"]}, {"wheel_floor_share": 0.3}]
)
def test_a_mission_can_silence_or_loosen_a_check(settings):
    assert Vehicle(**settings).run(2).inject("wheel", "dragging").run(10).symptoms == []


def test_only_actuators_can_be_left_unchecked():
    with pytest.raises(ValidationError, match="unknown actuator weel; did you mean wheel"):
        Vehicle(unchecked=["weel"])


def test_a_unit_that_is_put_back_is_blamed_again():
    vehicle = Vehicle().run(2).ask(0.005).inject("wheel", "seized").run(5)
    vehicle.flight.bus.publish(topics.ISOLATION, topics.Isolation("wheel", False))
    assert vehicle.run(5).blamed == [("wheel", "wheel_torque", False)] * 2


def test_isolating_a_thruster_ends_its_burn_and_refuses_the_next():
    vehicle = Vehicle().run(2).fire(60.0).run(3)
    vehicle.flight.bus.publish(topics.ISOLATION, topics.Isolation("jet", True))
    assert vehicle.run(5).truth["thruster_fired_s"][0] == pytest.approx(3.0)
    with pytest.raises(Rejected, match="out of use"):
        vehicle.fire(1.0)
