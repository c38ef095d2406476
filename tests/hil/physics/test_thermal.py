import numpy as np
import pytest
from pydantic import ValidationError
from scipy.linalg import expm
from scipy.optimize import brentq

from hil.physics.thermal import plate_view_factor

SIGMA = 5.670374419e-8
FAR = {"semi_major_axis_km": 1e7}
QUICK = {"heat_capacity_j_k": 1e-6, "area_m2": 0.5, "absorptivity": 0.6, "emissivity": 0.8}


def kelvin(x, count=1):
    return x["temperature_c"][:count] + 273.15


def flux_w_m2(x):
    return 1361.0 / np.sum(((x["sun_m"] - x["r_m"]) / 1.495978707e11) ** 2)


def heater(power_w, node=None):
    return {"loads": {"stove": {"power_w": power_w, "on_at_boot": True, "node": node}}}


@pytest.mark.parametrize(("normal", "facing"), [(None, 0.25), ((1, 0, 0), 1.0), ((-1, 0, 0), 0.0)])
def test_equilibrium_in_sunlight(plain, launch, within, normal, facing):
    node = QUICK | {"normal": normal, "heat_capacity_j_k": 50.0}
    world, x = launch(plain(orbit=FAR, thermal={"skin": node}, power=heater(30.0)))
    world.step(2000.0)
    expected_k = ((0.3 * facing * flux_w_m2(x) + 30.0) / (0.4 * SIGMA)) ** 0.25
    within("equilibrium, K", kelvin(x)[0] - expected_k, 0.01)


@pytest.mark.parametrize("initial_c", [-100.0, 150.0])
@pytest.mark.parametrize("capacity_j_k", [1e-6, 20.0])
@pytest.mark.parametrize("power_w", [10.0, 60.0, 150.0, 400.0])
def test_louvres_settle_where_the_heat_balances(
    plain, launch, within, power_w, capacity_j_k, initial_c
):
    """Closed at 10 W and open at 400 W. A node that holds no heat must not make them flap."""
    node = QUICK | {"normal": (-1, 0, 0), "heat_capacity_j_k": capacity_j_k, "emissivity": 0.1}
    node |= {"initial_c": initial_c, "louvres": {"emissivity": 0.8, "closed_c": 15, "open_c": 20}}
    world, x = launch(plain(orbit=FAR, thermal={"skin": node}, power=heater(power_w)))

    def surplus_w(t_k):
        return power_w - 0.5 * np.interp(t_k, (288.15, 293.15), (0.1, 0.8)) * SIGMA * t_k**4

    for t_s in 1500.0, 1501.0:
        world.step(t_s)
        within("louvres, K", kelvin(x)[0] - brentq(surplus_w, 100, 500), 0.01)


@pytest.mark.parametrize(
    ("node", "louvres", "cause"),
    [
        ({"area_m2": 0}, {}, "need an area_m2"),
        ({}, {"emissivity": 0.5}, "must be above the node's own, 0.8"),
        ({}, {"open_c": 15}, "must be at least 1 above closed_c"),
    ],
)
def test_louvres_that_cannot_work_are_refused(plain, node, louvres, cause):
    louvres = {"emissivity": 0.9, "closed_c": 15, "open_c": 20} | louvres
    with pytest.raises(ValidationError, match=cause):
        plain(thermal={"skin": QUICK | node | {"louvres": louvres}})


@pytest.mark.parametrize(("anomaly_deg", "albedo"), [(0.0, 0.3), (180.0, 0.0)])
def test_a_plate_facing_the_earth_takes_albedo_and_infrared(plain, launch, anomaly_deg, albedo):
    node = QUICK | {"normal": (-1 if albedo else 1, 0, 0)}
    orbit = {"altitude_km": 400.0, "true_anomaly_deg": anomaly_deg}
    world, x = launch(plain(orbit=orbit, thermal={"skin": node}))
    world.step(1.0)
    absorbed_w_m2 = (6378.137 / 6778.137) ** 2 * (0.6 * albedo * flux_w_m2(x) + 0.8 * 237.0)
    assert kelvin(x)[0] == pytest.approx((absorbed_w_m2 / (0.8 * SIGMA)) ** 0.25, abs=0.01)


@pytest.mark.parametrize("tilt_deg", [0, 30, 70, 90, 120, 170])
def test_view_factor_matches_a_sum_over_the_disc(tilt_deg):
    horizon, tilt = np.radians(65.0), np.radians(tilt_deg)
    cells = (np.arange(300) + 0.5) / 300
    off, around = np.meshgrid(horizon * cells, 2 * np.pi * cells)
    cosine = np.cos(tilt) * np.cos(off) + np.sin(tilt) * np.sin(off) * np.cos(around)
    expected = 2 * horizon * np.mean(np.maximum(cosine, 0.0) * np.sin(off))
    assert plate_view_factor(np.cos(tilt), np.sin(horizon)) == pytest.approx(expected, abs=1e-4)


def test_conduction_follows_the_matrix_exponential(plain, launch, within):
    capacity = np.array([2e3, 5e3, 1e3])
    thermal = {
        "a": {"initial_c": 60.0, "conductance_w_k": {"b": 2.0}},
        "b": {"initial_c": 0.0},
        "c": {"initial_c": -20.0, "conductance_w_k": {"a": 1.0, "b": 0.5}},
    }
    for node, heat_capacity_j_k in zip(thermal.values(), capacity, strict=True):
        node["heat_capacity_j_k"] = heat_capacity_j_k
    world, x = launch(plain(thermal=thermal))
    world.step(1000.0)
    flow = np.array([[-3.0, 2.0, 1.0], [2.0, -2.5, 0.5], [1.0, 0.5, -1.5]]) / capacity[:, None]
    expected_c = expm(1000.0 * flow) @ [60.0, 0.0, -20.0]
    within("conduction, K", np.abs(x["temperature_c"][:3] - expected_c).max(), 0.03)


def test_heat_goes_to_its_node_even_from_a_brief_pulse(plain, launch):
    warmed = {"heat_capacity_j_k": 10.0, "heater": {"power_w": 50.0, "low_c": 0.0, "high_c": 5.0}}
    thermal = {"a": {"heat_capacity_j_k": 10.0}, "b": {"heat_capacity_j_k": 10.0}, "c": warmed}
    unit = {"power_unit": {"kind": "power_unit", "power_w": 1.0}}
    mission = plain(thermal=thermal, power=heater(4.0, "b"), devices=unit)
    world, x = launch(mission)
    for cycle in range(1, 21):
        x["switch_on"][list(mission.switches).index("c_heater")] = cycle == 4
        world.step(cycle * 0.1)
    assert x["temperature_c"][:3] == pytest.approx([20.2, 20.8, 20.5])


def test_extreme_parameters_settle_at_once(plain, launch):
    thermal = {
        "skin": QUICK | {"absorptivity": 0.0, "initial_c": -273.0},
        "core": {"heat_capacity_j_k": 1e-9, "initial_c": -273.0, "conductance_w_k": {"skin": 1e12}},
    }
    world, x = launch(plain(orbit=FAR, thermal=thermal, power=heater(100.0, "core")))
    world.step(1.0)
    assert kelvin(x, 2) == pytest.approx((100.0 / (0.4 * SIGMA)) ** 0.25, abs=0.01)
