import asyncio

import numpy as np
import pytest

from fsw.app import Rejected
from fsw.manoeuvres.topics import STACK
from tests.fsw.event_log import events_of
from tests.hil.mating.test_stack_motion import as_one
from tests.mating_rig import ARM, POD, Flown, line_up, plan, totals, turn

pytestmark = pytest.mark.slow
FAR = "overrides.targets.hulk.relative.position_m = [0, 99, 0]\n"


def belief(computer):
    return computer.bus.table(STACK)[0].copy()


def fault(unit, name, more=""):
    return f'\n[[faults]]\nunit = "{unit}"\nfault = "{name}"\nat_s = 0\n{more}\n'


def test_it_captures_weighs_the_stack_across_a_reset_and_releases(tmp_path):
    async def script(run):
        run.do("stack.arm")
        await run.until("stack.probe_ready")
        line_up(run.mission, run.world, short_m=0.05, speed_m_s=0.008)
        await run.until("stack.latched")
        run.do("actuators.fire", thruster="jet", duration_s=1.5)
        await asyncio.sleep(4)
        before = belief(run.flight.computer)
        mass_kg, centre_m, inertia = as_one(run.mission, run.world.truth)
        assert before["mass_kg"] == pytest.approx(mass_kg, abs=1e-6)
        assert before["propellant_kg"] == pytest.approx(20 - 1.5 * 2 / 980.665, abs=1e-6)
        np.testing.assert_allclose(before["centre_m"], centre_m, atol=0.01)
        np.testing.assert_allclose(before["inertia_kg_m2"], inertia, atol=10)
        run.flight.computer.reset("watchdog")
        await asyncio.sleep(3)
        after = belief(run.flight.computer)
        for key in "mass_kg", "centre_m", "inertia_kg_m2", "latched":
            np.testing.assert_allclose(after[key], before[key], rtol=1e-4, atol=1e-4)
        run.do("stack.release")
        await run.until("stack.latched", False)
        assert run.read("stack.mass_kg") == pytest.approx(180 + before["propellant_kg"])
        run.momentum = np.linalg.norm(totals(run.mission, run.world.truth, [0])[3])

    run = Flown(plan(tmp_path, "overrides.devices.latch.spring_m_s = 0.1"), script)
    assert not run.ending
    joined, captured = run.signal("joined.hulk"), run.signal("captured")
    assert (joined[0], joined.max(), joined[-1], captured[0], captured[-1]) == (0, 1, 0, 0, 1)
    assert run.signal("capture_speed_m_s")[-1] == pytest.approx(0.008, abs=1e-5)
    assert run.signal("probe_position_m")[0] == pytest.approx(np.linalg.norm([0.02, 0.05, 0.2]))
    assert run.signal("stack_momentum_n_m_s")[-1] == pytest.approx(run.momentum)


def test_the_arm_takes_a_pod_whose_own_latch_takes_the_target(tmp_path):
    async def script(run):
        truth, pod = run.world.truth, run.flight.vehicles.members["pod"].computer
        assert run.read("stack.mass_kg") == 400
        run.do("stack.arm", latch="gripper")
        run.do("arm.fetch", vehicle="pod")
        await run.until("stack.closed.gripper")
        with pytest.raises(Rejected, match="not in a berth"):
            run.do("arm.fetch", vehicle="pod")
        run.do("arm.pose", name="out")
        await run.until("arm.at", "out")
        pod.flight.execute("stack.arm")
        await run.until("stack.probe_ready")
        tip_m = truth["r_m"][2] - truth["r_m"][0] + turn(truth[2]).apply((-0.02, 0, 0.9))
        believed_m = belief(run.flight.computer)["probe_m"]
        np.testing.assert_allclose(believed_m, turn(truth[0]).inv().apply(tip_m), atol=1e-3)
        np.testing.assert_allclose(believed_m, (-0.02, 0, 5.4), atol=1e-3)
        line_up(run.mission, run.world, 2, short_m=0.05, speed_m_s=0.008)
        await run.until("stack.latched")
        assert (truth["held_by"].tolist(), run.read("stack.mass_kg")) == ([0, 3, 1], 1300)
        believed_m = belief(run.flight.computer)["centre_m"]
        np.testing.assert_allclose(believed_m, truth["stack_centre_m"][0], atol=0.01)
        run.do("stack.release", latch="gripper")
        await run.until("stack.latched", False)
        assert (truth["held_by"].tolist(), run.read("stack.mass_kg")) == ([0, 3, 0], 200)
        assert belief(pod)["mass_kg"] == 1100
        await asyncio.sleep(10)

    run = Flown(plan(tmp_path, FAR, ARM + "spring_m_s = 0.05" + POD), script)
    assert not run.ending
    assert run.signal("clearance_m")[-1] > 0.3
    assert events_of(run, "stack") == ["gripper has closed on pod", "gripper has let go of pod"]


def test_the_arm_refuses_what_it_cannot_do_and_stops_at_a_seized_joint(tmp_path):
    async def script(run):
        with pytest.raises(Rejected, match="out of reach"):
            run.do("arm.reach", x_m=0, y_m=0, z_m=6, axis_x=0, axis_y=0, axis_z=1)
        with pytest.raises(Rejected, match="from -120 to 120"):
            run.do("arm.turn", joint=2, angle_deg=121)
        with pytest.raises(Rejected, match="name a latch"):
            run.do("stack.arm")
        run.do("arm.turn", joint=2, angle_deg=60)
        angles_deg = []
        while run.read("arm.moving"):
            await asyncio.sleep(0.5)
            angles_deg.append(run.read("arm.angle_deg.joint_2"))
        assert np.diff(angles_deg).max() == pytest.approx(5, abs=1e-4)
        assert angles_deg[-1] == pytest.approx(60, abs=1e-3)
        run.do("arm.pose", name="bent")
        await run.until("arm.moving", False)
        assert run.read("arm.at") == "none"
        assert 50 < run.read("arm.angle_deg.joint_2") < 60
        assert events_of(run, "arm")[-1] == "The arm is stopped, since joint 4 lags"

    assert not Flown(
        plan(tmp_path, FAR, ARM + fault("arm", "seized", "parameters.joint = 4")), script
    ).ending


def test_a_latch_that_does_not_open_is_still_counted_as_holding(tmp_path):
    async def script(run):
        await asyncio.sleep(1)
        run.do("stack.release")
        await asyncio.sleep(15)
        assert (run.read("stack.latched"), run.world.truth["held_by"][1]) == (True, 1)
        assert events_of(run, "stack") == ["latch does not confirm that it is open"]

    head = 'overrides.devices.latch.holds = "hulk"'
    assert not Flown(plan(tmp_path, head, fault("latch", "stuck_shut")), script).ending


def test_a_collision_ends_the_flight(tmp_path):
    head = "overrides.targets.hulk.relative = { position_m = [3, 0, 0], velocity_m_s = [-1, 0, 0] }"
    run = Flown(plan(tmp_path, head), lambda _: asyncio.sleep(60))
    assert run.ending == "The hull of chaser hit hulk at 1.5 s."
    assert run.signal("clearance_m")[-1] == 0


def test_a_release_that_a_take_over_cuts_short_is_carried_through(tmp_path):
    async def script(run):
        await asyncio.sleep(3)
        run.flight.faults.inject("latch", "stuck_shut")
        run.do("stack.release")
        await asyncio.sleep(1)
        run.flight.faults.inject("a", "dead")
        await asyncio.sleep(7)
        run.flight.faults.clear("latch", "stuck_shut")
        await asyncio.sleep(8)
        assert (run.read("computers.in_charge"), run.read("stack.latched")) == ("b", False)

    load = "{ power_w = 1, on_at_boot = true }"
    head = f"""
overrides.devices.latch.holds = "hulk"
overrides.devices.latch.spring_m_s = 0.1
overrides.power.loads = {{ a = {load}, b = {load} }}
overrides.computers.units = ["a", "b"]
overrides.fdir = {{ enabled = true, safe_mode = "idle" }}
"""
    run = Flown(plan(tmp_path, head), script)
    assert not run.ending
    assert run.signal("joined.hulk")[[0, -1]].tolist() == [1, 0]
