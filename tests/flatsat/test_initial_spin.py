import numpy as np
import pytest

from flatsat import initial_state
from flatsat_core.mission.schema.scenario import Initial
from flatsat_core.mission.schema.vehicle import Target
from hil.physics.world import World
from tests.mating_rig import turn

INERTIA = np.array([[500, 0, 10], [0, 600, 0], [10, 0, 700]])


def spun(horus, seed, **spin):
    structure = {"dry_mass_kg": 900, "inertia_kg_m2": INERTIA.tolist()}
    target = Target(structure=structure, relative={"position_m": (0, 99, 0)}, spin=spin)
    world = World(mission := horus.model_copy(update={"targets": {"it": target}}))
    initial_state.start(world, mission, Initial(), seed)
    omega = (x := world.truth[1])["omega_body_rad_s"]
    momentum = turn(x).apply(INERTIA @ omega)
    return np.degrees(omega), momentum / np.linalg.norm(momentum)


def test_a_spin_has_its_rate_and_a_seeded_nutation_and_direction(horus):
    draws = [spun(horus, seed, axis=(0, 1, 0), rate_deg_s=6, nutation_deg=3) for seed in range(12)]
    rates, directions = map(np.array, zip(*draws, strict=True))
    np.testing.assert_allclose(np.linalg.norm(rates, axis=1), 6)
    tilts_deg = np.degrees(np.arccos(rates[:, 1] / 6))
    assert tilts_deg.min() < 2 < tilts_deg.max() <= 3
    assert np.linalg.norm(directions.mean(axis=0)) < 0.6


def test_a_given_direction_is_that_of_the_momentum(horus):
    _, direction = spun(horus, 1, axis=(0, 0, 1), rate_deg_s=6, direction=(0, 3, 4))
    assert direction == pytest.approx((0, 0.6, 0.8))
