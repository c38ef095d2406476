import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from hil.mating.distances import hull_distance
from hil.optics.targets import spacecraft
from tests.hil.mating.test_distances import CUBE
from tests.mating_rig import ARM, POD, line_up, started, totals, turn

pytestmark = pytest.mark.slow
TURNING = "initial.rate_deg_s = [0.2, -0.1, 6]\n"
HOLDS = 'overrides.devices.latch.holds = "hulk"\n'


def jaws(world, name="latch", row=0):
    return world.mating.mechanisms[row][name]


def fly(world, seconds):
    for t_s in world.truth["t_s"][0] + np.arange(0.5, seconds + 0.1, 0.5):
        if not world.mating.collision:
            world.step(t_s)


def test_capture_keeps_both_momenta(tmp_path):
    (mission, world), (_, unarmed) = started(tmp_path, TURNING), started(tmp_path, TURNING)
    for each in world, unarmed:
        each.truth["wheel_speed_rad_s"][0, 0] = 300
        line_up(
            mission,
            each,
            short_m=0.009,
            speed_m_s=0.008,
            aside_m=0.03,
            tilt_deg=1.5,
            roll_deg_s=0.4,
        )
    jaws(world).armed = True
    for each in world, unarmed:
        each.step(0.05)
    assert world.truth["held_by"].tolist() == [0, 1]
    assert not unarmed.truth["held_by"].any()
    _, r, v, momentum = totals(mission, world.truth)
    _, free_r, free_v, free_momentum = totals(mission, unarmed.truth)
    np.testing.assert_allclose(v, free_v, atol=1e-10, rtol=0)
    np.testing.assert_allclose(r, free_r, atol=1e-7, rtol=0)
    np.testing.assert_allclose(momentum, free_momentum, atol=1e-5, rtol=0)
    rates = [turn(x).apply(x["omega_body_rad_s"]) for x in world.truth]
    np.testing.assert_allclose(*rates, atol=1e-14)
    for x in world.truth:
        np.testing.assert_allclose(
            x["r_m"] + turn(x).apply(x["stack_centre_m"]), r, atol=1e-7, rtol=0
        )
    errors = world.mating.status["at_capture"][0]
    np.testing.assert_allclose(errors, [np.hypot(0.03, 0.01), 0.008, 1.5, 0.4], rtol=0.05)


@pytest.mark.parametrize(
    ("errors", "fault", "reason"),
    [
        (
            {"speed_m_s": 0.012},
            "",
            "port of hulk at 1.8 s: outside the envelope, with speed 0.012 m/s",
        ),
        ({"speed_m_s": 30.0}, "", "with speed 30 m/s against 0.01 m/s"),
        ({"tilt_deg": 2.2}, "", "with angle 2.2° against 2°"),
        ({"roll_deg_s": 0.6}, "", "rate 0.6°/s against 0.5°/s"),
        (
            {"aside_m": 0.06},
            "",
            "The probe of chaser hit hulk at 12.7 s: outside the envelope, with pos",
        ),
        ({}, "unarmed", "latch was not armed"),
        ({}, "stuck", "latch did not close"),
    ],
)
def test_any_other_contact_is_a_collision(tmp_path, errors, fault, reason):
    mission, world = started(tmp_path)
    line_up(mission, world, **{"short_m": 0.02, "speed_m_s": 0.009} | errors)
    jaws(world).armed, jaws(world).stuck_open = fault != "unarmed", fault == "stuck"
    fly(world, 20)
    assert reason in world.mating.collision
    assert not world.truth["held_by"].any()


@pytest.mark.parametrize("from_m", [7.3, 900.0])
def test_nothing_passes_through_between_cycles(tmp_path, from_m):
    start = f"{{ position_m = [{from_m}, 0, 0], velocity_m_s = [-2000, 0, 0] }}"
    _, world = started(tmp_path, f"overrides.targets.hulk.relative = {start}")
    world.step(0.5)
    assert world.mating.collision.startswith("The hull of chaser hit hulk")


def test_a_probe_enters_a_bell_and_a_hull_hits_a_wing(tmp_path):
    craft = spacecraft("geo-satellite")
    inside_m = (craft.points_m["nozzle"] + (0, 0, 0.2)).tolist()
    head = f"""
        overrides.targets.hulk.mesh = "geo-satellite"
        overrides.targets.hulk.port.position_m = {inside_m}
        overrides.targets.hulk.relative.position_m = [0, 0, 9]
    """
    mission, world = started(tmp_path, head)
    line_up(mission, world, short_m=0.3, speed_m_s=0.009)
    jaws(world).armed = True
    fly(world, 40)
    assert (world.mating.collision, world.truth["held_by"][1]) == (None, 1)
    jaws(world).opening = True
    fly(world, 0.5)
    line_up(mission, world, short_m=5, speed_m_s=1)
    world.truth["r_m"][1, 1] += 6
    fly(world, 10)
    assert "chaser hit hulk" in world.mating.collision


def test_clearance_is_the_gap_between_the_shapes(tmp_path):
    _, world = started(tmp_path, "overrides.targets.hulk.relative.position_m = [4, 5, 0]")
    between_m = np.add((4, 5), np.subtract((0.02, 0), (0, 0.05))) - 1.5
    assert world.mating.status["clearance_m"][0] == pytest.approx(np.hypot(*between_m), abs=1e-6)


def test_clearance_from_a_mesh_is_that_from_its_nearest_triangle(tmp_path):
    head = """
        overrides.targets.hulk.mesh = "ariane-40"
        overrides.devices.latch.probe.position_m = [0, 0, 0.4]
    """
    mission, world = started(tmp_path, head)
    mesh, random, (x, y) = spacecraft("ariane-40").mesh, np.random.default_rng(0), world.truth
    hull_m = CUBE - mission.structure.centre_of_mass_m
    for _ in range(3):
        y["q_inertial_from_body"] = Rotation.random(rng=random).as_quat(scalar_first=True)
        y["r_m"] = x["r_m"] + 8 * Rotation.random(rng=random).apply((1, 0, 0))
        world.mating.resume()
        points_m = y["r_m"] - x["r_m"] + turn(y).apply(mesh.vertices_m - (0, 0.05, 0.2))
        room = np.zeros((4, 3))
        least_m = min(hull_distance(hull_m, each, room) for each in points_m[mesh.faces])
        assert world.mating.status["clearance_m"][0] == pytest.approx(least_m, abs=1e-6)


def test_a_spring_parts_them_at_its_speed_and_keeps_both_momenta(tmp_path):
    mission, world = started(tmp_path, TURNING + HOLDS + "overrides.devices.latch.spring_m_s = 0.2")
    _, _, v, momentum = totals(mission, world.truth)
    jaws(world).opening = True
    world.step(0.0)
    assert world.mating.status["errors"][0, 1] == pytest.approx(0.2, rel=0.01)
    np.testing.assert_allclose(totals(mission, world.truth)[2], v, atol=1e-11, rtol=0)
    np.testing.assert_allclose(totals(mission, world.truth)[3], momentum, atol=1e-5, rtol=0)
    fly(world, 10)
    assert (world.mating.collision, world.truth["held_by"][1]) == (None, 0)
    assert world.mating.status["clearance_m"][0] > 1.9


@pytest.mark.parametrize(("speed_m_s", "collides"), [(0.5, False), (-0.5, True)])
def test_a_body_that_starts_in_contact_may_only_leave(tmp_path, speed_m_s, collides):
    start = f"{{ position_m = [1, 0, 0], velocity_m_s = [{speed_m_s}, 0, 0] }}"
    _, world = started(tmp_path, f"overrides.targets.hulk.relative = {start}")
    fly(world, 5)
    assert bool(world.mating.collision) == collides


def test_an_arm_turns_its_base_against_its_load(tmp_path):
    """About one axis through both centres, the angles are as the inverse of the inertias."""
    head = """
        overrides.structure.centre_of_mass_m = [0, 0, 0]
        overrides.structure.inertia_kg_m2 = [[30, 0, 0], [0, 35, 0], [0, 0, 40]]
        overrides.targets.hulk.structure.centre_of_mass_m = [0, 0, 0]
        overrides.targets.hulk.structure.inertia_kg_m2 = [[50, 0, 0], [0, 60, 0], [0, 0, 70]]
    """
    _, world = started(tmp_path, head, ARM + 'holds = "hulk"')
    arm = jaws(world, "arm")
    arm.goals_rad[6], arm.rates_rad_s[6], arm.driven = 1.0, 0.15, True
    fly(world, 10)
    assert turn(world.truth[0]).as_rotvec()[2] == pytest.approx(-70 / 110, rel=1e-3)
    assert world.truth["turned_body_rad"][0, 2] == pytest.approx(-70 / 110, rel=1e-3)
    assert np.abs(world.truth["omega_body_rad_s"]).max() < 1e-8


def test_a_swinging_arm_keeps_the_momentum_of_a_tumbling_stack(tmp_path):
    head = TURNING + "overrides.targets.hulk.relative.position_m = [0, 99, 0]"
    mission, world = started(tmp_path, head, ARM + 'holds = "pod"' + POD)
    world.truth["wheel_speed_rad_s"][[0, 2], 0] = 200, -100
    world.truth["wheel_demand_n_m"][2, 0] = 0.1
    momentum, arm = totals(mission, world.truth, [0, 2])[3], jaws(world, "arm")
    arm.goals_rad[:], arm.rates_rad_s[:], arm.driven = 0.6, 0.05, True
    for _ in range(4):
        fly(world, 5)
        np.testing.assert_allclose(totals(mission, world.truth, [0, 2])[3], momentum, atol=1e-4)
    assert world.truth["wheel_speed_rad_s"][2, 0] == pytest.approx(1, abs=1)


@pytest.mark.parametrize("joined", ["", HOLDS])
def test_a_target_holds_its_attitude_in_its_orbit(tmp_path, joined):
    head = (
        joined
        + """
        overrides.orbit = { semi_major_axis_km = 6800, inclination_deg = 40 }
        overrides.targets.hulk.relative.position_m = [0, 500, 0]
        overrides.targets.hulk.hold = { radial = [0, 0, 1], in_track = [1, 0, 0] }
    """
    )
    _, world = started(tmp_path, head)
    world.step(600)
    y = world.truth[1]
    r, normal = y["r_m"], np.cross(y["r_m"], y["v_m_s"])
    wanted = [normal / np.linalg.norm(normal), r / np.linalg.norm(r)]
    np.testing.assert_allclose(turn(y).apply([(0, 1, 0), (0, 0, 1)]), wanted, atol=1e-6)
    rate_rad_s = np.linalg.norm(normal) / (r @ r)
    np.testing.assert_allclose(y["omega_body_rad_s"], (0, rate_rad_s, 0), atol=1e-8)
    np.testing.assert_allclose(y["turned_body_rad"], (0, 600 * rate_rad_s, 0), atol=1e-3)
