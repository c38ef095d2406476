"""The pilot in the loop with FDIR on, judged on the truth."""

import asyncio
import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from fsw.app import Rejected
from tests.fsw.piloting.piloted import (
    HEAVY,
    JOINED,
    MAIN,
    MU_M3_S2,
    REACTION,
    SMALL,
    fault,
    fly,
)

pytestmark = pytest.mark.slow
RAMP_S = 60


async def spin(rig, axis, for_s, acceleration_m_s2=(0, 0, 0)):
    """Up to 6°/s about a body axis. Gives the error in degrees and in deg/s, every 5 s."""
    start, from_s, full_rad_s = rig.attitude, rig.now_s, math.radians(6) * np.eye(3)[axis]
    inertial_rad_s, errors = start.apply(full_rad_s), []
    for second in range(for_s):
        t_s = rig.truth["t_s"] - from_s
        share = min(1, t_s / RAMP_S)
        if second % 5 == 0:
            q = start * Rotation.from_rotvec(full_rad_s * share * (t_s - 0.5 * min(t_s, RAMP_S)))
            alpha = inertial_rad_s / RAMP_S * (share < 1)
            rig.pilot.point(q.as_quat(scalar_first=True), share * inertial_rad_s, alpha)
            off_rad_s = math.dist(rig.truth["omega_body_rad_s"], share * full_rad_s)
            errors.append(np.degrees([(q.inv() * rig.attitude).magnitude(), off_rad_s]))
        rig.pilot.accelerate(acceleration_m_s2)
        await asyncio.sleep(1)
    return np.array(errors)


def isolated(rig):
    return [values["unit"] for name, values in rig.events if name == "fdir.unit_isolated"]


@pytest.mark.parametrize("axis", [2, pytest.param(0, marks=pytest.mark.sweep)])
def test_a_spin_is_held_on_the_gyros_and_the_stars_return_with_no_alarm(axis):
    async def script(rig):
        gained_m_s = rig.drift()
        errors = await spin(rig, axis, 240, (1e-3, 0, 5e-4))
        assert (errors.max(axis=0) < [0.3, 0.05]).all()
        assert gained_m_s() == pytest.approx([0.24, 0, 0.12], abs=0.004)
        assert rig.read("attitude.source") == "coarse"
        rig.pilot.damp()
        await asyncio.sleep(60)
        assert np.degrees(rig.truth["omega_body_rad_s"]) == pytest.approx(0, abs=0.01)
        assert rig.read("attitude.source") == "fine"
        assert not rig.alarms

    fly(script, error=0.01)


def _failures():
    for kind in "stuck_shut", "stuck_open", "dead":
        for unit in REACTION:
            yield pytest.param(unit, kind, marks=[] if unit == "rcs_0y" else [pytest.mark.sweep])


@pytest.mark.parametrize(("unit", "kind"), list(_failures()))
def test_a_failed_thruster_is_found_and_six_degrees_of_freedom_remain(unit, kind):
    async def script(rig):
        along = np.array(rig.software.mission.devices[unit].direction)
        along *= -1 if kind == "stuck_open" else 1  # while it is wanted, that does no harm
        gained_m_s, start = rig.drift(), rig.attitude
        await rig.finish(burn := rig.pilot.burn(wanted_m_s := 0.1 * along + 0.02), 90)
        assert not burn.failure
        assert isolated(rig) == [unit]
        assert gained_m_s() == pytest.approx(wanted_m_s, abs=5e-3 if kind == "dead" else 3e-4)
        assert math.degrees((start.inv() * rig.attitude).magnitude()) < 0.3
        assert rig.read("modes.current") == "work"
        assert 0 < rig.pilot.authority_m_s2() < 16 / 3400

    fly(script, more=fault(unit, kind))


@pytest.mark.parametrize("size", [HEAVY, SMALL], ids=["heavy", "small"])
def test_a_millimetre_a_second_is_given_at_its_time_while_wheels_hold_the_attitude(size):
    async def script(rig):
        gained_m_s, at_s = rig.drift(), rig.now_s + 10
        burn = rig.pilot.burn(wanted_m_s := [1e-3, -2e-3, 5e-4], at_s=at_s)
        await asyncio.sleep(8)
        assert gained_m_s() == pytest.approx(0, abs=1e-7)
        await rig.finish(burn, 10)
        assert gained_m_s() == pytest.approx(wanted_m_s, abs=6e-5)
        assert [name for name, _ in rig.events] == ["pilot.burn_began", "pilot.burn_ended"]

    fly(script, size, "wheels")


def test_pushes_below_the_shortest_pulse_add_up():
    async def script(rig):
        gained_m_s = rig.drift()
        for _ in range(150):
            rig.pilot.accelerate([1e-5, 0, 0])  # a sixth of a pair's shortest pulse
            await asyncio.sleep(1)
        assert gained_m_s() == pytest.approx([1.5e-3, 0, 0], abs=7e-5)

    fly(script, control="wheels")


@pytest.mark.parametrize(
    ("size", "wanted_m_s"),
    [
        (HEAVY, [0.2, 0, 2]),
        (SMALL, [0.1, -0.1, -0.05]),
        pytest.param(HEAVY, [-20, 20, 20], marks=pytest.mark.sweep),
    ],
    ids=["heavy", "small", "long"],
)
def test_an_engine_off_the_centre_of_mass_burns_about_its_time_and_is_trimmed(size, wanted_m_s):
    async def script(rig):
        size_m_s = np.linalg.norm(wanted_m_s)
        lead_s = rig.pilot.lead_s(wanted_m_s, "main") if wanted_m_s[0] != 0.2 else 250
        at_s, firing_s, full_kg = rig.now_s + lead_s, [], float(rig.truth["propellant_kg"])
        gained_m_s, burn = rig.drift(), rig.pilot.burn(wanted_m_s, "main", at_s)
        while not burn.done:
            await asyncio.sleep(1)
            firing_s += [rig.now_s] * (rig.pilot.phase() == "firing")
        assert not burn.failure
        assert np.mean(firing_s) == pytest.approx(at_s, abs=2 + 0.005 * len(firing_s))
        # Gravity differs along the two paths, which tells on the long burn.
        assert gained_m_s() == pytest.approx(
            wanted_m_s, abs=size_m_s * (1e-3 if size_m_s < 9 else 0.01)
        )
        ideal_kg = (size["dry_kg"] + full_kg) * -math.expm1(-size_m_s / (240 * 9.80665))
        assert full_kg - rig.truth["propellant_kg"] == pytest.approx(ideal_kg, rel=0.02)
        await asyncio.sleep(20)
        assert not rig.alarms

    fly(script, size, "wheels", offset_m=0.03 * size["arm_m"])


@pytest.mark.parametrize("engine", [None, "main"])
def test_a_burn_whose_thrusters_do_not_fire_fails_even_without_fdir(engine):
    async def script(rig):
        await rig.finish(burn := rig.pilot.burn([0, 0, 0.5], engine), 40)
        assert burn.failure == "the thrusters give no thrust along the burn"
        assert burn.left_m_s == pytest.approx(0.5, abs=0.02)
        assert [name for name, _ in rig.alarms] == ["pilot.burn_failed"]

    shut = "".join(fault(unit, "stuck_shut", 0) for unit in MAIN + REACTION)
    fly(script, control="wheels", more=f"[overrides]\nfdir.enabled = false\n{shut}")


def test_the_ground_can_make_and_cancel_a_burn_but_none_that_is_too_long():
    async def script(rig):
        execute, gained_m_s = rig.software.execute, rig.drift()
        with pytest.raises(
            Rejected, match=r"it needs 5\d\d\d s of main, which may fire for 2280 s"
        ):
            execute("pilot.make_burn", in_track_m_s=100, engine="main")
        along = rig.truth["v_m_s"] / np.linalg.norm(rig.truth["v_m_s"])
        execute("pilot.make_burn", in_track_m_s=0.02)
        with pytest.raises(Rejected, match="under way"):
            execute("pilot.make_burn", radial_m_s=1)
        await asyncio.sleep(10)
        assert gained_m_s() == pytest.approx(0.02 * along, abs=2e-4)
        execute("pilot.make_burn", radial_m_s=1)
        await asyncio.sleep(3)
        execute("pilot.cancel_burn")
        await asyncio.sleep(10)
        assert np.linalg.norm(gained_m_s()) < 0.05
        assert rig.read("pilot.phase") == "idle"

    fly(script)


def test_a_shove_needs_no_attitude():
    async def script(rig):
        gained_m_s, along = rig.drift(), rig.attitude.apply([0, 0, -1])
        assert rig.read("attitude.source") == "none"
        await rig.finish(burn := rig.pilot.shove([0, 0, -0.1]), 40)
        assert not burn.failure
        assert gained_m_s() == pytest.approx(0.1 * along, abs=1e-3)

    fly(script, initial="rate_deg_s = [0, 0, 6]")


def test_a_stack_is_detumbled_and_pushed_about_its_own_centre_with_no_alarm():
    async def script(rig):
        rig.pilot.damp()
        assert rig.read("stack.centre_m.z") > 2.5
        await asyncio.sleep(240)
        assert np.degrees(rig.truth["omega_body_rad_s"]) == pytest.approx(0, abs=0.01)
        start = rig.attitude
        rig.pilot.point(start.as_quat(scalar_first=True), [0, 0, 0])
        await rig.finish(burn := rig.pilot.burn(start.apply([0.02, 0, 0])), 60)
        assert not burn.failure
        assert math.degrees((start.inv() * rig.attitude).magnitude()) < 0.1
        assert not rig.alarms

    fly(script, initial="rate_deg_s = [1, 0.5, 6]", more=JOINED, error=0.01)


def test_a_push_that_is_not_finite_is_left_out_and_the_attitude_is_held():
    async def script(rig):
        for _ in range(40):
            rig.pilot.accelerate([math.nan, 0, 0])
            await asyncio.sleep(1)
        assert np.degrees(rig.truth["omega_body_rad_s"]) == pytest.approx(0, abs=0.05)
        assert rig.truth["delta_v_m_s"] < 1e-3

    fly(script, initial="rate_deg_s = [2, 0, 0]")


def test_the_wheels_are_stopped_when_thrusters_take_over():
    async def script(rig):
        await asyncio.sleep(100)
        assert abs(rig.truth["wheel_speed_rad_s"]).max() > 100
        rig.software.execute("modes.set", mode="safe")
        await asyncio.sleep(130)
        assert abs(rig.truth["wheel_speed_rad_s"]).max() < 1
        assert rig.read("adcs.pointing_error_deg") < 0.05
        assert not isolated(rig)

    fly(script, control="wheels", initial="rate_deg_s = [0.05, 0, 0]")


def test_thrusters_unload_the_wheels_without_moving_the_vehicle():
    async def script(rig):
        await asyncio.sleep(100)
        gained_m_s = rig.drift()
        await asyncio.sleep(150)
        assert [name for name, _ in rig.events] == ["jets.unloading"]
        rotor_kg_m2 = SMALL["wheel_n_m_s"] / 500
        assert abs(rig.truth["wheel_speed_rad_s"]).max() * rotor_kg_m2 < 0.1 * SMALL["wheel_n_m_s"]
        assert rig.read("adcs.pointing_error_deg") < 0.1
        assert gained_m_s() == pytest.approx(0, abs=2e-5)

    slow = "[overrides]\nmanoeuvres.piloting.unload_above = 0.2"
    fly(script, SMALL, "wheels", "rate_deg_s = [1.5, 0, 0]", slow)


def test_an_engine_is_waited_for_while_it_is_switched_on():
    async def script(rig):
        rig.software.execute("power.switch", name="main_0", on=True)
        await rig.finish(burn := rig.pilot.burn([0, 0, 0.02], "one"), 60)
        assert not burn.failure

    one = 'manoeuvres.piloting.engines.one = ["main_0"]\ndevices.main_0.on_at_boot = false'
    fly(script, more=f"[overrides]\n{one}")


@pytest.mark.parametrize("app", ["pilot", "adcs", "jets"])
def test_control_outlives_the_restart_of_an_app(app):
    async def script(rig):
        executive = rig.software.executive
        executive.restart(executive.tasks[app])
        gained_m_s = rig.drift()
        await rig.finish(rig.pilot.burn([0.01, 0, 0]), 20)
        assert gained_m_s() == pytest.approx([0.01, 0, 0], abs=2e-4)
        assert rig.read("adcs.pointing_error_deg") < 0.1

    fly(script, error=0.005)


@pytest.mark.sweep
def test_the_wait_and_the_middle_of_a_long_burn_are_coasted_to_the_same_end():
    async def script(rig):
        burn = rig.pilot.burn([-20, 20, 10], "main", at_s=4000)
        await asyncio.sleep(5200)
        assert burn.done
        assert not burn.failure
        assert not [name for name, _ in rig.alarms if name.startswith(("fdir", "pilot"))]
        return rig.truth.copy(), rig.read("jets.spent_m_s")

    (looped, all_m_s), (coasted, some_m_s) = (
        fly(script, control="wheels", offset_m=0.03, more=more) for more in ("", "[coasting]")
    )
    assert some_m_s < 0.2 * all_m_s
    assert coasted["v_m_s"] == pytest.approx(looped["v_m_s"], abs=0.005)
    assert coasted["propellant_kg"] == pytest.approx(looped["propellant_kg"], abs=0.2)


@pytest.mark.sweep
def test_a_coast_flies_a_spiral_as_the_loop_does():
    async def script(rig):
        pole = -rig.truth["v_m_s"] / np.linalg.norm(rig.truth["v_m_s"])
        from_s = rig.now_s
        burn = rig.pilot.spiral("main", 0.5, along_m_s=30.0, across_m_s=9.0, pole=pole, left_m_s=3)
        await asyncio.sleep(4000)
        assert burn.done
        assert not burn.failure
        return rig.truth["v_m_s"].copy(), rig.read("jets.spent_m_s"), rig.truth["t_s"] - from_s

    looped, coasted = (fly(script, SMALL, "wheels", more=more) for more in ("", "[coasting]"))
    assert looped[2] == coasted[2]
    assert coasted[1] < 0.5 * looped[1]
    assert coasted[0] == pytest.approx(looped[0], abs=0.03)


def test_a_spiral_changes_the_orbit_as_gauss_says_and_the_filter_keeps_up_without_fixes():
    def elements(rig):
        r_m, v_m_s = rig.truth["r_m"], rig.truth["v_m_s"]
        axis_m = 1 / (2 / np.linalg.norm(r_m) - v_m_s @ v_m_s / MU_M3_S2)
        return axis_m, np.cross(r_m, v_m_s) / np.linalg.norm(np.cross(r_m, v_m_s))

    async def script(rig):
        (axis_m, normal), speed_m_s = elements(rig), np.linalg.norm(rig.truth["v_m_s"])
        pole = -rig.truth["v_m_s"] / speed_m_s
        steering = {"along_m_s": 3000.0, "across_m_s": 4000.0, "pole": pole, "left_m_s": 0.2}
        await rig.finish(burn := rig.pilot.spiral("main", 0.5, **steering), 600)
        assert not burn.failure
        assert rig.now_s > 0.2 / (0.5 * 0.042 / 24)
        after_m, turned = elements(rig)
        assert after_m - axis_m == pytest.approx(2 * axis_m * 0.6 * 0.2 / speed_m_s, rel=0.02)
        assert (turned - normal) @ pole == pytest.approx(0.8 * 0.2 / speed_m_s, rel=0.02)
        believed_m_s = [rig.read(f"navigation.v_m_s.{axis}") for axis in "xyz"]
        assert believed_m_s == pytest.approx(rig.truth["v_m_s"], abs=0.04)

    fly(script, SMALL, "wheels", more=fault("gnss", "dead", 30))
