"""A stack against one lone body of the same mass properties, which trimesh works out."""

import numpy as np
import pytest
import trimesh

from hil.physics.world import World
from tests.mating_rig import started, totals, turn

LOW = """
initial.rate_deg_s = [2, -1, 6]
overrides.orbit = { semi_major_axis_km = 6800, inclination_deg = 40 }
overrides.environment.without = ["drag", "solar_pressure", "aerodynamic_torque", "solar_torque"]
overrides.devices.latch.holds = "hulk"
overrides.targets.hulk.port = { position_m = [0.7, 1.1, 0], axis = [0.2, 1, 0.1] }
overrides.devices.jet.isp_s = 1e9
"""


def as_one(mission, truth):
    """Its centre from the chaser's, and its inertia, in the chaser's axes."""
    structures = mission.structure, mission.targets["hulk"].structure
    mass_kg, centre_m, _, _ = totals(mission, truth)
    back, inertia = turn(truth[0]).inv(), np.zeros((3, 3))
    for structure, x in zip(structures, truth, strict=True):
        whole = np.eye(4)
        whole[:3, :3] = (turn(x).inv() * turn(truth[0])).as_matrix()
        whole[:3, 3] = turn(x).inv().apply(centre_m - x["r_m"])
        own_kg = structure.dry_mass_kg + x["propellant_kg"]
        own = np.array(structure.inertia_kg_m2)
        inertia += trimesh.inertia.transform_inertia(whole, own, parallel_axis=True, mass=own_kg)
    return mass_kg, back.apply(centre_m - truth["r_m"][0]), (inertia + inertia.T) / 2


@pytest.mark.slow
def test_it_moves_as_one_body_under_thrust_wheels_and_the_gravity_gradient(tmp_path):
    mission, world = started(tmp_path, LOW)
    mass_kg, centre_m, inertia = as_one(mission, world.truth)
    np.testing.assert_allclose(world.truth["stack_centre_m"][0], centre_m, atol=1e-8)
    structure = mission.structure.model_copy(
        update={
            "dry_mass_kg": mass_kg - mission.structure.propellant_kg,
            "centre_of_mass_m": tuple(centre_m + mission.structure.centre_of_mass_m),
            "inertia_kg_m2": inertia.tolist(),
        }
    )
    lone = World(mission.model_copy(update={"structure": structure, "targets": {}}))
    lone.start((1, 0, 0, 0), np.radians((2, -1, 6)))
    _, lone.truth["r_m"], lone.truth["v_m_s"], _ = totals(mission, world.truth)
    for each in world, lone:
        x = each.truth[0]
        x["wheel_demand_n_m"][0], x["thruster_n"][0], x["thruster_left_s"][0] = 0.1, 2.0, 33.3
        for t_s in np.arange(0.5, 300.1, 0.5):
            each.step(t_s)
    x, y = world.truth[0], lone.truth[0]
    _, r_m, v_m_s, _ = totals(mission, world.truth)
    np.testing.assert_allclose(r_m, y["r_m"], atol=1e-4, rtol=0)
    np.testing.assert_allclose(v_m_s, y["v_m_s"], atol=1e-6, rtol=0)
    assert (turn(x).inv() * turn(y)).magnitude() < 1e-5
    np.testing.assert_allclose(x["turned_body_rad"], y["turned_body_rad"], atol=1e-5)
    assert x["wheel_speed_rad_s"][0] == pytest.approx(y["wheel_speed_rad_s"][0], abs=1e-2)
    assert x["delta_v_m_s"] == pytest.approx(2 * 33.3 / 1100)
