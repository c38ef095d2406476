import numpy as np
import pytest
from scipy.spatial.transform import Rotation

TURN = Rotation.from_rotvec([0.4, -0.7, 1.1])
STRUCTURE = {
    "area_m2": (0.5, 1.0, 2.0),
    "centre_of_mass_m": (0.1, 0.0, 0.0),
    "centre_of_pressure_m": (0.0, 0.2, 0.1),
    "residual_dipole_a_m2": (0.3, -0.2, 0.1),
}
ARM_M = np.array([-0.1, 0.2, 0.1])
STEP_S = 1e-3


def in_body(vector):
    return TURN.inv().apply(vector)


def push_n(pressure_pa, flow):
    direction = in_body(flow) / np.linalg.norm(flow)
    return pressure_pa * (np.abs(direction) @ STRUCTURE["area_m2"]) * direction


def air_n(x):
    pole = Rotation.from_quat(x["q_inertial_from_fixed"], scalar_first=True).apply([0, 0, 1])
    wind_m_s = np.cross(7.292115e-5 * pole, x["r_m"]) - x["v_m_s"]
    return push_n(0.5 * 2.2 * x["density_kg_m3"] * wind_m_s @ wind_m_s, wind_m_s)


def light_n(x):
    flow_au = (x["r_m"] - x["sun_m"]) / 1.495978707e11
    return push_n(1.3 * 4.5398e-6 / (flow_au @ flow_au), flow_au)


@pytest.fixture
def felt(plain, launch):
    """The force and torque, in body axes, that the effects add, and the state they acted on."""

    def measure(effects, step_s=STEP_S, dipole_a_m2=0.0, **tables):
        mission = plain(effects, structure=STRUCTURE, **tables)
        q = TURN.as_quat(scalar_first=True)
        (world, x), (free_world, free) = launch(mission, q), launch(plain(), q)
        x["torquer_a_m2"][0] = dipole_a_m2
        world.step(step_s)
        free_world.step(step_s)
        force_n = 100.0 * in_body(x["v_m_s"] - free["v_m_s"]) / step_s
        return force_n, mission.structure.inertia_kg_m2 @ x["omega_body_rad_s"] / step_s, x

    return measure


@pytest.mark.parametrize(("effect", "push"), [("drag", air_n), ("solar_pressure", light_n)])
def test_a_force_comes_without_its_torque(felt, effect, push):
    force_n, torque_n_m, x = felt([effect], 0.1)
    assert force_n == pytest.approx(push(x), rel=2e-3)
    assert not torque_n_m.any()


@pytest.mark.parametrize(
    ("effect", "torque"),
    [
        ("aerodynamic_torque", lambda x: np.cross(ARM_M, air_n(x))),
        ("solar_torque", lambda x: np.cross(ARM_M, light_n(x))),
        ("residual_dipole", lambda x: np.cross([0.3, -0.2, 0.1], x["field_body_t"])),
    ],
)
def test_a_torque_comes_without_a_force(felt, effect, torque):
    force_n, torque_n_m, x = felt([effect])
    assert torque_n_m == pytest.approx(torque(x), rel=1e-4)
    assert not force_n.any()


@pytest.mark.parametrize("on", [True, False])
def test_a_torquer_acts_while_it_has_power(felt, on):
    rod = {"kind": "torquer", "axis": (0, 1, 0), "max_dipole_a_m2": 30.0, "on_at_boot": on}
    _, torque_n_m, x = felt([], dipole_a_m2=20.0, devices={"rod": rod})
    assert torque_n_m == pytest.approx(np.cross([0, 20.0 * on, 0], x["field_body_t"]), rel=1e-4)


def test_sunlight_does_not_push_in_eclipse(plain, launch):
    orbit = {"altitude_km": 400.0, "true_anomaly_deg": 180.0}
    world, x = launch(plain(["solar_torque"], structure=STRUCTURE, orbit=orbit))
    world.step(10.0)
    assert not x["omega_body_rad_s"].any()
