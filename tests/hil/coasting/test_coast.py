import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from flatsat_core.astro import steering
from flatsat_core.astro.bodies import EARTH
from flatsat_core.astro.frames import pole_inertial
from flatsat_core.astro.timescales import DAY_S, Epoch
from flatsat_core.mission.schema.coasting import Coasting
from flatsat_core.mission.schema.vehicle import Target
from hil.coasting import stepping
from hil.coasting.coast import Coaster
from hil.coasting.cruise import Band, Cruise, is_pushed
from hil.physics.world import World

pytestmark = pytest.mark.slow

MU = EARTH.mu_m3_s2
SMALL_FORCES = ("drag", "aerodynamic_torque", "solar_pressure", "sun", "companion")
EXHAUST_M_S = 1122 * 9.80665
INERTIA = np.array([[300.0, 10, 0], [10, 500, 20], [0, 20, 640]])


def changed(mission, without=(), targets=None, **orbit):
    update = {
        "orbit": type(mission.orbit).model_validate(orbit) if orbit else mission.orbit,
        "environment": mission.environment.model_copy(update={"without": without}),
        "targets": {name: Target.model_validate(t) for name, t in (targets or {}).items()},
    }
    return mission.model_copy(update=update)


def target(position_m, velocity_m_s=(0, 0, 0), area_m2=0.0, **keys):
    structure = {"dry_mass_kg": 400, "inertia_kg_m2": INERTIA.tolist(), "area_m2": [area_m2] * 3}
    relative = {"position_m": position_m, "velocity_m_s": velocity_m_s}
    return {"relative": relative, "structure": structure, **keys}


def started(mission, endless_battery=True):
    world = World(mission)
    world.start((1, 0, 0, 0), (0, 0, 0))
    if endless_battery:
        world.systems[0]["power"]["capacity_j"] = math.inf
    return world


def coast(world, mission, length_s, cruise=None, **settings):
    coaster = Coaster(world, mission, Coasting(**settings))
    coaster.begin({0: cruise or Cruise()}, length_s)
    trails = []
    while True:
        leg = coaster.leg(length_s)
        trails.append(leg.trail[["t_s", "sunlit", "temperature_c"]][:, 0].copy())
        if leg.why > stepping.AGAIN or coaster.t_s >= length_s:
            coaster.end()
            return leg.why, np.concatenate(trails), coaster


def thrusting(world, mission, thrust_n, **fields):
    cruise, x = Cruise(thrusts_n=np.array([thrust_n])), world.truth[0]
    x["switch_on"][: len(mission.switches)] = 1
    fields = {"pointing": steering.STEERED, "axis": (1, 0, 0), "left_m_s": math.inf} | fields
    for name, value in fields.items():
        cruise.programme[name] = value
    cruise.programme["duty"][0] = 1
    way = steering.steer(cruise.programme, tuple(x["r_m"]), tuple(x["v_m_s"]), MU, 0.0)
    x["q_inertial_from_body"] = np.roll(Rotation.align_vectors([way], [[1, 0, 0]])[0].as_quat(), 1)
    return cruise


def axis_m(x):
    return 1 / (2 / np.linalg.norm(x["r_m"]) - x["v_m_s"] @ x["v_m_s"] / MU)


def normal(x):
    momentum = np.cross(x["r_m"], x["v_m_s"])
    return momentum / np.linalg.norm(momentum)


def turn(x):
    return Rotation.from_quat(np.roll(x["q_inertial_from_body"], -1))


def test_the_node_drifts_at_the_rate_of_j2(horus):
    mission = changed(horus, SMALL_FORCES, altitude_km=700, inclination_deg=51.6, raan_deg=200)
    world = started(mission)
    x = world.truth[0]
    before = normal(x)
    coast(world, mission, 10 * DAY_S)
    turned_rad = np.angle(complex(*normal(x)[:2]) / complex(*before[:2]))
    a_m = EARTH.radius_m + 700e3
    rate = -1.5 * EARTH.zonals[0] * (EARTH.radius_m / a_m) ** 2 * math.sqrt(MU / a_m**3)
    assert turned_rad == pytest.approx(rate * math.cos(math.radians(51.6)) * 10 * DAY_S, rel=0.005)


def test_an_eccentric_orbit_closes_as_keplers_does(horus):
    without = (*SMALL_FORCES, "zonal_gravity")
    a_m = (MU * (40_000 / math.tau) ** 2) ** (1 / 3)
    mission = changed(horus, without, semi_major_axis_km=a_m / 1e3, eccentricity=0.7)
    world = started(mission)
    start_m = world.truth["r_m"][0].copy()
    coast(world, mission, 400_000.0)
    assert np.linalg.norm(world.truth["r_m"][0] - start_m) < 1.0


def test_a_spiral_with_a_change_of_plane_meets_edelbaum_and_the_rocket_equation(horus):
    mission = changed(horus, (*SMALL_FORCES, "zonal_gravity"), altitude_km=600, inclination_deg=30)
    world = started(mission)
    x, goal_m, turn_rad = world.truth[0], EARTH.radius_m + 1100e3, math.radians(2)
    v0, v1 = math.sqrt(MU / axis_m(x)), math.sqrt(MU / goal_m)
    along, across = (
        v0 - v1 * math.cos(math.pi / 2 * turn_rad),
        v1 * math.sin(math.pi / 2 * turn_rad),
    )
    delta_v = math.hypot(along, across)
    fields = {"along_m_s": v0 * along / delta_v, "across_m_s": v0 * across / delta_v}
    cruise = thrusting(world, mission, 0.05, left_m_s=delta_v, pole=(0, 0, 1), **fields)
    why, _, coaster = coast(world, mission, 30 * DAY_S, cruise)

    assert why == stepping.DONE
    assert axis_m(x) == pytest.approx(goal_m, abs=1e3)
    assert math.degrees(math.acos(normal(x)[2])) == pytest.approx(28, abs=0.01)
    dry_kg, used_kg = mission.structure.dry_mass_kg, 8 - x["propellant_kg"]
    gained_m_s = EXHAUST_M_S * math.log((dry_kg + 8) / (dry_kg + x["propellant_kg"]))
    assert x["delta_v_m_s"] == pytest.approx(gained_m_s, rel=1e-9)
    assert coaster.fired_s(0)[0] == pytest.approx(used_kg * EXHAUST_M_S / 0.05)


def test_thrust_in_sunlight_only_fires_for_the_lit_share_of_the_orbit(horus):
    mission = changed(horus, SMALL_FORCES, altitude_km=600, inclination_deg=0)
    world = started(mission)
    x = world.truth[0]
    cruise = thrusting(world, mission, 1e-4, along_m_s=1e3, sunlit_only=True)
    period_s = math.tau * math.sqrt(axis_m(x) ** 3 / MU)
    _, _, coaster = coast(world, mission, round(15 * period_s), cruise)
    pole = pole_inertial(EARTH, Epoch(mission.epoch), 0.0)
    cos_beta = math.sqrt(1 - (x["sun_m"] @ pole / np.linalg.norm(x["sun_m"])) ** 2)
    dark = math.acos(math.sqrt(1 - (EARTH.radius_m / axis_m(x)) ** 2) / cos_beta) / math.pi
    assert coaster.fired_s(0)[0] / coaster.t_s == pytest.approx(1 - dark, abs=0.003)


def test_faults_of_a_thruster_act_or_bar_the_coast(horus):
    mission = changed(horus, SMALL_FORCES)
    gained = []
    for field, value in ("gain", 1.0), ("gain", 0.5), ("stuck_shut", True):
        world = started(mission)
        unit = world.bodies[0]["thrusters"]["units"][0]
        unit[field] = value
        coast(world, mission, 1000.0, cruise := thrusting(world, mission, 0.01, along_m_s=100))
        gained.append(world.truth["delta_v_m_s"][0])
    assert gained == pytest.approx(np.array([1, 0.5, 0]) * 10 / 104.676, rel=1e-4)
    assert not is_pushed(world.truth[0], world.bodies[0], cruise.programme)
    unit["leak"] = 0.01
    assert is_pushed(world.truth[0], world.bodies[0], cruise.programme)


def test_drag_and_light_part_two_bodies_as_in_the_loop(horus):
    pair = {"a": target([0, 5e3, 0]), "b": target([0, 7e3, 0], area_m2=2)}
    mission = changed(horus, ("gravity_gradient",), pair, altitude_km=400, inclination_deg=6)
    coasted, flown = started(mission), started(mission)
    coast(coasted, mission, 12_000.0)
    flown.step(12_000.0)
    ours, theirs = (world.truth["r_m"][2] - world.truth["r_m"][1] for world in (coasted, flown))
    assert np.linalg.norm(theirs) > 2100
    assert np.linalg.norm(ours - theirs) < 0.3
    assert np.linalg.norm(coasted.truth["r_m"][1] - flown.truth["r_m"][1]) < 0.3


@pytest.mark.parametrize("length_s", [600.0, 5 * DAY_S])
def test_a_tumbling_target_keeps_its_momentum_and_energy(horus, length_s):
    targets = {"stage": target([0, 9e3, 0], rate_deg_s=[2, -3, 4])}
    mission = changed(horus, SMALL_FORCES, targets, altitude_km=800)
    world = started(mission)
    x = world.truth[1]
    omega, before = x["omega_body_rad_s"].copy(), turn(x)
    coast(world, mission, length_s)
    after = x["omega_body_rad_s"]
    assert turn(x).apply(INERTIA @ after) == pytest.approx(before.apply(INERTIA @ omega), rel=1e-6)
    assert after @ INERTIA @ after == pytest.approx(omega @ INERTIA @ omega, rel=1e-6)
    assert (turn(x) * before.inv()).magnitude() > 0.01
    if length_s < DAY_S:

        def euler(_, y):
            axes, w = y[3:].reshape(3, 3), y[:3]
            spin = np.linalg.solve(INERTIA, np.cross(INERTIA @ w, w))
            return [*spin, *(axes @ np.cross(np.eye(3), w)).ravel()]

        start = [*omega, *before.as_matrix().ravel()]
        end = solve_ivp(euler, (0, length_s), start, "DOP853", rtol=1e-9, atol=1e-10).y[:, -1]
        assert turn(x).as_matrix().ravel() == pytest.approx(end[3:], abs=1e-4)


def test_it_stops_before_two_bodies_meet_between_steps(horus):
    mission = changed(horus, SMALL_FORCES, {"a": target([0, 0, 3000], [0, 0, -30])})
    why, trail, _ = coast(started(mission), mission, DAY_S)
    assert why == stepping.NEAR
    assert 30 < trail["t_s"][-1] < 100


def test_it_stops_at_a_low_orbit_a_low_battery_and_an_empty_tank(horus):
    low = changed(horus, altitude_km=170)
    world = started(low)
    assert coast(world, low, 30 * DAY_S)[0] == stepping.LOW
    assert 120e3 < world.truth["altitude_m"][0] <= 130e3

    world = started(horus, endless_battery=False)
    world.systems[0]["power"]["arrays"]["lost_share"] = 1.0
    assert coast(world, horus, 30 * DAY_S, Cruise(least_charge=0.4))[0] == stepping.POWER
    assert world.truth["charge"][0] == pytest.approx(0.4, abs=0.01)

    world = started(horus)
    world.truth["propellant_kg"][0] = 0.001
    cruise = thrusting(world, horus, 0.01, along_m_s=100)
    assert coast(world, horus, DAY_S, cruise)[0] == stepping.EMPTY
    assert world.truth["thruster_fired_s"][0, 0] == pytest.approx(0.1 * EXHAUST_M_S)


def test_a_thermostat_holds_its_node_in_the_band(horus):
    node, switch = (
        list(horus.thermal).index("battery"),
        list(horus.switches).index(horus.heaters["battery"]),
    )
    mission = changed(horus, SMALL_FORCES)
    _, free, _ = coast(started(mission), mission, DAY_S)
    low_c = free["temperature_c"][:, node].min() + 2
    world = started(mission)
    _, held, _ = coast(world, mission, DAY_S, Cruise(bands=[Band(node, switch, low_c, low_c + 2)]))
    assert held["temperature_c"][:, node].min() > low_c - 0.1
    assert not world.truth["switch_on"][0, switch]


def test_a_target_burns_up_and_the_rest_coast_on(horus):
    stage = target([-240e3, 0, 0], [0, 150, 0], area_m2=20, burns_up_km=150)
    mission = changed(horus, targets={"stage": stage}, altitude_km=420)
    world = started(mission)
    why, _, coaster = coast(world, mission, DAY_S)
    assert (why, coaster.t_s) == (stepping.ARRIVED, DAY_S)
    assert 130e3 < world.truth["altitude_m"][1] <= 150e3
    last_m = world.truth["r_m"][1].copy()
    world.step(DAY_S + 400)
    assert world.crashed is None
    assert (world.truth["r_m"][1] == last_m).all()


@pytest.mark.sweep
@pytest.mark.parametrize("inclination_deg", [6, 98])
def test_a_lap_that_stands_for_hours_of_air_gives_the_decay_of_the_whole_path(
    horus, inclination_deg
):
    mission = changed(horus, altitude_km=350, inclination_deg=inclination_deg)
    worlds = [started(mission) for _ in range(3)]
    worlds[2].bodies["drag_coefficient"] = 0.0
    for world, said_s in zip(worlds, (5 * DAY_S, DAY_S, 5 * DAY_S), strict=True):
        coaster = Coaster(world, mission, Coasting())
        coaster.begin({0: Cruise()}, said_s)
        while coaster.t_s < 5 * DAY_S:
            coaster.leg(5 * DAY_S)
    by_laps, by_path, airless = (world.truth["r_m"][0] for world in worlds)
    miss, lead = np.linalg.norm(by_laps - by_path), np.linalg.norm(by_path - airless)
    assert miss < 0.002 * lead
