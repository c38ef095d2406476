import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from scipy.special import ellipj

from flatsat_core.mission.schema.devices import Wheel

TUMBLE = np.radians([20.0, 20.0, 20.0])


def attitude(x):
    return Rotation.from_quat(x["q_inertial_from_body"], scalar_first=True)


def momentum_and_energy(mission, x):
    omega = x["omega_body_rad_s"]
    momentum = np.array(mission.structure.inertia_kg_m2) @ omega
    energy = 0.5 * omega @ momentum
    for wheel, speed in zip(
        mission.devices_of(Wheel).values(), x["wheel_speed_rad_s"], strict=False
    ):
        momentum = momentum + wheel.inertia_kg_m2 * speed * np.array(wheel.axis)
        energy += wheel.inertia_kg_m2 * speed * (0.5 * speed + omega @ wheel.axis)
    return attitude(x).apply(momentum), energy


@pytest.mark.parametrize("step_s", [0.1, 1.0])
@pytest.mark.parametrize("speeds", [(), (300.0, -100.0, 50.0, 200.0)])
def test_a_three_hour_tumble_conserves(plain, launch, wheels, within, step_s, speeds):
    mission = plain(devices=wheels() if speeds else {})
    world, x = launch(mission, omega=TUMBLE, wheel_speeds_rad_s=speeds)
    momentum, energy = momentum_and_energy(mission, x)
    body_energy = 0.5 * TUMBLE @ mission.structure.inertia_kg_m2 @ TUMBLE
    for cycle in range(1, round(10_800 / step_s) + 1):
        world.step(cycle * step_s)
    momentum_after, energy_after = momentum_and_energy(mission, x)
    drift = np.linalg.norm(momentum_after - momentum) / np.linalg.norm(momentum)
    within(f"momentum, {step_s} s, {len(speeds)} wheels", drift, 1e-5)
    within("energy, as a share of the body's", (energy_after - energy) / body_energy, 1e-5)


def test_motors_friction_and_limits_only_exchange_momentum(plain, launch, wheels, within):
    rough = wheels(coulomb_friction_n_m=5e-3, viscous_friction_n_m_s=1e-5, max_momentum_n_m_s=0.3)
    mission = plain(devices=rough)
    world, x = launch(mission, omega=0.1 * TUMBLE)
    momentum, _ = momentum_and_energy(mission, x)
    random = np.random.default_rng(1)
    held = saturated = 0
    for second in range(1, 1001):
        if second % 20 == 1:
            x["wheel_demand_n_m"][:4] = random.normal(0.0, 0.04, 4) * random.integers(0, 2, 4)
        world.step(second)
        held += np.sum(x["wheel_speed_rad_s"][:4] == 0.0)
        saturated += np.sum(np.abs(x["wheel_speed_rad_s"]) > 74.9)
    assert held > 50 and saturated > 50
    drift = np.linalg.norm(momentum_and_energy(mission, x)[0] - momentum)
    within("momentum with rough wheels", drift / np.linalg.norm(momentum), 1e-5)


def test_free_tumble_follows_jacobis_elliptic_functions(plain, launch, within):
    a, b, c = 3.0, 6.0, 8.0
    first, third, t_s = 0.3, 0.4, 600.0
    mission = plain(structure={"inertia_kg_m2": np.diag([a, b, c]).tolist()})
    world, x = launch(mission, omega=(first, 0.0, third))
    world.step(t_s)
    rate = third * np.sqrt((c - b) * (c - a) / (a * b))
    sn, cn, dn, _ = ellipj(rate * t_s, (b - a) * a * first**2 / ((c - b) * c * third**2))
    expected = (first * cn, first * np.sqrt(a * (c - a) / (b * (c - b))) * sn, third * dn)
    within("rate against Jacobi, rad/s", np.linalg.norm(x["omega_body_rad_s"] - expected), 1e-6)


def test_steady_spin_turns_by_rate_times_time(plain, launch):
    mission = plain(structure={"inertia_kg_m2": np.diag([3.0, 6.0, 8.0]).tolist()})
    world, x = launch(mission, omega=(0.0, 0.0, 0.5))
    world.step(100.0)
    assert x["turned_body_rad"] == pytest.approx([0.0, 0.0, 50.0])
    assert (attitude(x) * Rotation.from_rotvec([0.0, 0.0, -50.0])).magnitude() < 1e-6


@pytest.mark.parametrize(("body", "axis_km"), [("earth", 9000.0), ("moon", 2400.0)])
def test_a_kepler_orbit_closes(plain, launch, within, body, axis_km):
    orbit = {"semi_major_axis_km": axis_km, "eccentricity": 0.25, "inclination_deg": 40.0}
    mission = plain(body=body, orbit=orbit)
    world, x = launch(mission)
    start_m = x["r_m"].copy()
    world.step(2 * np.pi * np.sqrt((axis_km * 1e3) ** 3 / mission.body.mu_m3_s2))
    within(f"closure at the {body}, m", np.linalg.norm(x["r_m"] - start_m), 1e-3)
