import numpy as np
import pytest

from flatsat_core.errors import InputError

ROCK = {"dry_mass_kg": 500.0, "inertia_kg_m2": np.diag([50, 60, 80]).tolist(), "area_m2": (2, 3, 4)}
EFFECTS = ["zonal_gravity", "sun", "drag", "solar_pressure", "gravity_gradient"]


def all_finite(truth):
    return all(np.isfinite(truth[name]).all() for name in truth.dtype.names)


def test_start_fills_in_everything_and_forgets_the_last_flight(horus, launch):
    world, x = launch(horus, charge=0.7)
    assert np.linalg.norm(x["field_body_t"]) > 1e-5 and x["density_kg_m3"] > 1e-12
    assert x["load_w"] > 0.0 and x["battery_v"] > horus.power.battery.empty_v
    assert (x["t_s"], x["charge"], x["bus_live"]) == (0.0, 0.7, 1)
    assert x["switch_on"][: len(horus.switches)].tolist() == list(horus.switches.values())
    world.step(700.0)
    first = x.copy()
    world.start((1, 0, 0, 0), (0, 0, 0), charge=0.7)
    world.step(700.0)
    assert x == first


def test_a_wrong_count_of_wheel_speeds_is_refused(horus, launch):
    with pytest.raises(InputError, match="3 wheel speeds given; horus has 4"):
        launch(horus, wheel_speeds_rad_s=[1.0, 2.0, 3.0])


def test_a_target_flies_as_it_would_alone(plain, launch):
    orbit = {"altitude_km": 300.0, "inclination_deg": 98.0}
    rock = {"structure": ROCK, "orbit": orbit, "rate_deg_s": (1.0, 2.0, 3.0)}
    other = {"structure": ROCK, "orbit": {"altitude_km": 800.0}}
    world, _ = launch(plain(EFFECTS, targets={"other": other, "rock": rock}))
    alone, x = launch(plain(EFFECTS, structure=ROCK, orbit=orbit), omega=np.radians([1, 2, 3]))
    world.step(1000.0)
    alone.step(1000.0)
    assert world.names == ("probe", "other", "rock")
    for name in ("t_s", "r_m", "q_inertial_from_body", "field_body_t", "density_kg_m3", "sunlit"):
        assert np.array_equal(world.truth[2][name], x[name])


def test_the_control_rate_hardly_changes_the_flight(plain, launch, wheels, within):
    structure = {"area_m2": (0.2, 1.0, 1.0), "centre_of_pressure_m": (0.02, 0.0, 0.01)}
    mission = plain([*EFFECTS, "aerodynamic_torque"], structure=structure, devices=wheels())
    (fast, x), (slow, y) = (launch(mission, omega=(0.3, 0.3, 0.3)) for _ in range(2))
    for cycle in range(1, 6001):
        fast.step(cycle / 10)
        if cycle % 10 == 0:
            slow.step(cycle / 10)
    within("1 Hz against 10 Hz, m", np.linalg.norm(x["r_m"] - y["r_m"]), 0.01)
    within("and rad/s", np.linalg.norm(x["omega_body_rad_s"] - y["omega_body_rad_s"]), 1e-5)


def test_reentry_ends_on_the_ground_at_terminal_speed_while_the_rest_fly_on(plain, launch):
    rock = {"structure": ROCK, "orbit": {"altitude_km": 100.0}}
    world, x = launch(plain(["drag"], targets={"rock": rock}))
    world.step(100.0)
    assert world.crashed is None
    world.step(4000.0)
    fallen = world.truth[1].copy()
    assert world.crashed == "rock" and -100.0 < fallen["altitude_m"] <= 0.0
    wind_m_s = np.cross([0, 0, 7.292115e-5], fallen["r_m"]) - fallen["v_m_s"]
    drag_n = 1.1 * fallen["density_kg_m3"] * np.linalg.norm(wind_m_s) * (abs(wind_m_s) @ (2, 3, 4))
    assert drag_n == pytest.approx(500.0 * 9.78, rel=0.05)
    world.step(4100.0)
    assert np.array_equal(world.truth[1]["r_m"], fallen["r_m"])
    assert x["t_s"] == 4100.0 and not x["crashed"] and all_finite(world.truth)


def test_the_moon_has_no_air_or_field_and_stops_a_fall(plain, launch):
    world, x = launch(plain(EFFECTS, "moon", ROCK, orbit={"altitude_km": 15.0}))
    assert x["altitude_m"] == pytest.approx(15e3)
    assert 350e6 < np.linalg.norm(x["companion_m"]) < 410e6
    x["v_m_s"] = 0.0
    world.step(136.0)
    assert world.crashed is None and x["density_kg_m3"] == 0.0 and not x["field_body_t"].any()
    world.step(138.0)
    assert world.crashed == "probe" and all_finite(world.truth)
