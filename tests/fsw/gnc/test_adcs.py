"""Guidance and control in closed loop, judged on truth."""

import asyncio

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from flatsat import Rejected
from tests.fsw.gnc.closed_loop import INERTIAL, NADIR, SUN, SUNLIT, fault, fly, trial

pytestmark = pytest.mark.slow

RANDOM = 'attitude = "random"'
WHEELS = [f"wheel_{i}" for i in (1, 2, 3, 4)]


def on_entry(command, **arguments):
    listed = ", ".join(f"{name} = {value}" for name, value in arguments.items())
    return f'modes.trial.on_entry = [{{ command = "{command}", arguments = {{ {listed} }} }}]\n'


def speed_deg_s(record):
    return np.degrees(np.linalg.norm(record["omega_body_rad_s"], axis=1))


@pytest.mark.parametrize("gains", ["fine", "coarse"])
@pytest.mark.parametrize("axis", [(1, 0, 0), (0, 0.6, 0.8)])
def test_half_a_turn_to_an_inertial_attitude_keeps_under_the_rate_limit(axis, gains):
    goal = on_entry("adcs.point_inertial", w=0, x=axis[0], y=axis[1], z=axis[2])
    record = fly(420, trial(INERTIAL, gains) + goal + SUNLIT, also=["omega_body_rad_s"])
    assert record["pointing_error_deg"][0] == pytest.approx(180)
    assert 0.75 < speed_deg_s(record).max() < 1.0
    assert record.worst("pointing_error_deg", 380) < 0.5


def test_a_slew_asks_no_more_than_small_wheels_can_hold_or_brake():
    small = "".join(
        f"devices.{name} = {{ max_momentum_n_m_s = 0.1, max_torque_n_m = 0.004 }}\n"
        for name in WHEELS
    )
    goal = on_entry("adcs.point_inertial", w=0.7071, x=0, y=0.7071, z=0)
    calm = "orbit.altitude_km = 600\n"
    record = fly(300, trial(INERTIAL, max_rate_deg_s=3) + goal + small + calm + SUNLIT)
    assert record.worst("wheel_fill") < 0.9
    arrived_s = record["t_s"][np.argmax(record["pointing_error_deg"] < 0.5)]
    assert record.worst("pointing_error_deg", arrived_s) < 0.6


def test_a_quaternion_that_is_not_one_is_rejected():
    flight = fly(1, trial(INERTIAL)).flight.computer.flight
    with pytest.raises(Rejected, match="length"):
        flight.execute("adcs.point_inertial", w=1, x=1, y=0, z=0)


@pytest.mark.parametrize(
    "second", ["", ', second_axis = [0, 1, 0], second_toward = "orbit_normal"']
)
def test_a_ground_target_is_followed_through_an_overhead_pass(second):
    x, y, z = fly(300, trial(), also=["r_m"])["r_m"][-1]

    async def script(flight):
        truth = flight.bench.world.truth[0]
        spin = Rotation.from_quat(np.roll(truth["q_inertial_from_fixed"], -1))
        a, b, c = spin.inv().apply([x, y, z])
        flight.computer.flight.execute(
            "adcs.point_target",
            latitude_deg=np.degrees(np.arctan2(c, 0.9933 * np.hypot(a, b))),
            longitude_deg=np.degrees(np.arctan2(b, a) - 7.292e-5 * 300),
        )

    pointing = f'axis = [0, 0, -1], toward = "target"{second}'
    record = fly(400, trial(pointing, max_rate_deg_s=2), script=script, also=["omega_body_rad_s"])
    assert 1.6 < speed_deg_s(record)[3000] < 1.8  # 7.75 km/s at 265 km
    assert record.worst("pointing_error_deg", 200) < 0.1


@pytest.mark.parametrize(
    "pointing",
    [
        'axis = [0, 0, -1], toward = "nadir"',
        'axis = [1, 0, 0], toward = "velocity"',
        'axis = [0, 1, 0], toward = "orbit_normal"',
        SUN,
        SUN + ', second_axis = [1, 0, 0], second_toward = "velocity"',
    ],
)
def test_each_reference_is_reached_from_a_random_attitude(pointing):
    record = fly(360, trial(pointing) + SUNLIT, RANDOM)
    assert record["pointing_error_deg"][0] > 20
    assert record.worst("pointing_error_deg", 330) < 0.5
    assert record.worst("max_rate_deg_s") < 1


def test_the_sun_is_found_from_where_no_sensor_sees_it():
    sun = fly(1, trial(), also=["sun_m"])["sun_m"][0]
    q = np.roll(Rotation.align_vectors([sun], [[-1, 0, 0]])[0].as_quat(), 1).tolist()
    overrides = trial(SUN, "coarse", "coarse", max_rate_deg_s=3) + SUNLIT

    async def script(flight):
        await asyncio.sleep(10)
        assert not flight.computer.flight.reader("adcs.valid")()

    record = fly(650, overrides, f"q_inertial_from_body = {q}", script=script)
    assert record.worst("pointing_error_deg", 620) < 2


@pytest.mark.parametrize(
    ("integral", "low", "high"), [("", 0.15, 1), ("integral_deg_s = 300,", 0, 0.03)]
)
def test_integral_action_removes_the_offset_of_a_steady_torque(integral, low, high):
    weights = f'kind = "lqr", {integral} error_deg = 10, rate_deg_s = 1, torque_n_m = 0.015'
    # Broadside to the air, the centre of mass 10 cm from the centre of pressure.
    broadside = NADIR.replace("[1, 0, 0]", "[0, 1, 0]")
    overrides = f"gains.trial = {{ {weights} }}\nstructure.centre_of_mass_m = [0.1, 0, 0]\n"
    record = fly(300, trial(broadside, "trial") + overrides)
    assert low < record.between("pointing_error_deg", 250).mean() < high


def test_a_dead_wheel_is_done_without():
    record = fly(300, trial(), faults=fault("wheel_2", at_s=150))
    assert record.worst("pointing_error_deg") < 0.1
    assert record.read("adcs.wheel_axes") == 3


def test_a_spare_wheel_keeps_all_away_from_zero_speed():
    names = [f"wheel_momentum_n_m_s.{name}" for name in WHEELS]
    record = fly(250, trial(), also=names)
    assert [abs(record[name][-1]) for name in names] == pytest.approx([0.2] * 4, abs=0.03)


@pytest.mark.parametrize(
    ("setting", "low", "high"),
    [
        ("", 0, 0.15),
        ("adcs.unload_gain_hz = 0", 0.8, 1.2),
        ("adcs.unload_above_n_m_s = 1", 0.8, 1.2),
    ],
)
def test_the_torquers_unload_the_wheels(setting, low, high):
    overrides = trial(max_rate_deg_s=3) + f"orbit.altitude_km = 500\n{SUNLIT}{setting}"
    initial = 'attitude = "pointed"\nrate_deg_s = [2, 2, 2]'
    record = fly(3000, overrides, initial, also=["wheel_speed_rad_s"])
    axes = [record.flight.mission.devices[name].axis for name in WHEELS]
    stored = np.linalg.norm(record["wheel_speed_rad_s"][:, :4] @ axes, axis=1)
    assert low < stored[-1] / stored[600] < high
    assert record.worst("pointing_error_deg", 200) < 0.1


@pytest.mark.parametrize(
    ("gain", "low", "high"), [("", 0, 0.6), ("adcs.bdot_gain_n_m_s = -0.013", 1.5, 99)]
)
def test_bdot_takes_energy_out_unless_its_sign_is_wrong(gain, low, high):
    record = fly(400, gain, RANDOM + "\nrate_deg_s = [3, 3, 3]", also=["omega_body_rad_s"])
    energy = record["omega_body_rad_s"] ** 2 @ [2.9, 7.0, 7.5]
    assert low < energy[-1] / energy[0] < high


@pytest.mark.parametrize("altitude_km", [262.75, 500])
def test_safe_mode_keeps_the_wings_on_the_sun_for_three_orbits(altitude_km):
    overrides = f'boot_mode = "safe"\norbit.altitude_km = {altitude_km}'
    initial = RANDOM + "\nrate_deg_s = [0.2, -0.2, 0.2]"
    record = fly(17000, overrides, initial, also=["depth_of_discharge"])
    judged = (record["t_s"] > 4000) & (record["sunlit"] > 0.5)
    assert record["pointing_error_deg"][judged].max() < 53.1
    assert record.worst("max_rate_deg_s") < 1.5
    assert record.worst("depth_of_discharge") < 0.4
