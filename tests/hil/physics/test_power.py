import numpy as np
import pytest

# So far out that the Sun stays along +x, and nothing shades it.
SUNNY = {"altitude_km": 200_000.0}
BATTERY = {"capacity_w_h": 100.0, "empty_v": 20.0, "full_v": 30.0}
PANEL = {"normal": (1, 0, 0), "area_m2": 1.0, "efficiency": 0.25}


def lamp(power_w):
    return {"lamp": {"power_w": power_w, "on_at_boot": True}}


def flux_w_m2(x):
    return 1361.0 * (1.495978707e11 / np.linalg.norm(x["sun_m"] - x["r_m"])) ** 2


@pytest.mark.parametrize("angle_deg", [0.0, 60.0, 120.0])
def test_arrays_follow_the_cosine_and_inverse_square_laws(plain, launch, angle_deg):
    half = np.radians(angle_deg) / 2
    power = {"arrays": {"panel": PANEL}, "path_efficiency": 0.8}
    _, x = launch(plain(power=power, orbit=SUNNY), (np.cos(half), 0, np.sin(half), 0))
    expected_w = 0.2 * flux_w_m2(x) * max(0.0, np.cos(2 * half))
    assert x["array_w"] == pytest.approx(expected_w, rel=0.01)


def test_an_array_is_released_by_an_unbroken_spell_of_its_load(plain, launch):
    power = {"arrays": {"wing": PANEL | {"released_by": "lamp"}}, "loads": lamp(5.0)}
    mission = plain(power=power, orbit=SUNNY)
    world, x = launch(mission, arrays_deployed=False)
    switch = list(mission.switches).index("lamp")
    for t_s, on in ((6.0, 1), (7.0, 0), (16.9, 1)):
        x["switch_on"][switch] = on
        world.step(t_s)
        assert (x["arrays_stowed"], x["array_w"]) == (1, 0.0)
    world.step(17.0)
    assert x["arrays_stowed"] == 0 and x["array_w"] > 300.0


def test_discharge_through_resistance_takes_the_closed_form_time(plain, launch, within):
    ohm, load_w = 0.5, 100.0
    battery = BATTERY | {"resistance_ohm": ohm}
    world, x = launch(plain(power={"battery": battery, "loads": lamp(load_w)}))
    world.step(2000.0)
    assert x["battery_v"] * x["battery_a"] == pytest.approx(-load_w)

    def integral(volts):
        """Of 1 / (E I) = (1 + sqrt(E² - k²) / E) / 2P over the open-circuit voltage E."""
        k = np.sqrt(4 * ohm * load_w)
        return (volts + np.sqrt(volts**2 - k**2) - k * np.arccos(k / volts)) / (2 * load_w)

    expected_s = 360e3 / 10.0 * (integral(30.0) - integral(20.0 + 10.0 * x["charge"]))
    within("discharge time", expected_s / 2000.0 - 1, 1e-4)


def test_charging_loses_its_share_and_stops_when_full(plain, launch):
    battery = BATTERY | {"charge_efficiency": 0.8}
    power = {"battery": battery, "arrays": {"panel": PANEL}, "loads": lamp(40.0)}
    world, x = launch(plain(power=power, orbit=SUNNY), charge=0.5)
    world.step(100.0)
    assert x["charge"] - 0.5 == pytest.approx(0.8 * (x["array_w"] - 40.0) * 100 / 360e3, rel=1e-5)
    world.step(1000.0)
    assert (x["charge"], x["battery_a"], x["battery_v"]) == (1.0, 0.0, 30.0)


def test_the_bus_dies_in_eclipse_and_waits_for_charge(plain, launch):
    power = {"battery": BATTERY, "arrays": {"panel": PANEL}, "loads": lamp(100.0)}
    orbit = {"altitude_km": 400.0, "true_anomaly_deg": 150.0}
    world, x = launch(plain(power=power, orbit=orbit), charge=0.1)
    changes, live = [], 1
    for t_s in range(1, 2500):
        world.step(t_s)
        assert x["switch_w"].any() <= x["bus_live"]
        if x["bus_live"] != live:
            live = x["bus_live"]
            changes.append((t_s, x["charge"]))
    (died_s, flat), (_, revived) = changes
    assert died_s == pytest.approx(360, abs=2) and flat == 0.0
    assert revived == pytest.approx(0.05, abs=1e-3)


def test_a_load_beyond_the_batterys_peak_power_trips_the_bus(plain, launch):
    power = {"battery": BATTERY | {"resistance_ohm": 1.0}, "loads": lamp(300.0)}
    world, x = launch(plain(power=power))
    x["switch_on"][:] = 0
    world.step(9.0)
    assert not x["bus_live"] and x["charge"] == 1.0
    world.step(11.0)
    assert x["bus_live"]


def test_each_switch_draws_by_its_devices_rule(horus, launch):
    world, x = launch(horus, wheel_speeds_rad_s=[0.0, 200.0, 0.0, 0.0])
    x["switch_on"][:] = 1
    x["switch_on"][list(horus.switches).index("gyro_1")] = 0
    x["wheel_demand_n_m"][1], x["torquer_a_m2"][2], x["transmitting"] = -0.02, -10.0, 1
    world.step(0.1)
    drawn_w = dict(zip(horus.switches, x["switch_w"], strict=False))
    wheel, rod = horus.devices["wheel_2"], horus.devices["torquer_z"]
    share = x["wheel_speed_rad_s"][1] * wheel.inertia_kg_m2 / wheel.max_momentum_n_m_s
    for name, effort in {
        "wheel_1": 0.0,
        "wheel_2": share * 0.02 / wheel.max_torque_n_m,
        "torquer_z": (10.0 / rod.max_dipole_a_m2) ** 2,
        "hall_thruster": 0.0,
        "radio": 1.0,
    }.items():
        device = horus.devices[name]
        assert drawn_w[name] == pytest.approx(device.power_w + effort * device.peak_power_w)
    assert drawn_w["gyro_1"] == 0.0
    assert drawn_w["cameras"] == horus.power.loads["cameras"].power_w
    assert x["load_w"] == pytest.approx(sum(drawn_w.values()) + horus.devices["power_unit"].power_w)
