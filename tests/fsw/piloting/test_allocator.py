"""The allocation, against scipy's HiGHS and against closed forms."""

import numpy as np
import pytest
from scipy.integrate import quad_vec
from scipy.optimize import linprog
from scipy.spatial.transform import Rotation

from fsw.piloting import simplex
from fsw.piloting.allocator import Allocator
from tests.fsw.piloting.piloted import HEAVY, REACTION, load

pytestmark = pytest.mark.slow
ZERO = (0.0, 0.0, 0.0)


@pytest.fixture(scope="module")
def mission():
    return load(HEAVY | {"least_n_s": 0}, offset_m=0.05).spacecraft.mission


@pytest.fixture
def allocator(mission):
    return Allocator(mission, 1.0)


def effects(mission, names, centre_m=ZERO):
    """Force and torque for a second of each, from the data sheets."""
    units = [mission.devices[name] for name in names]
    forces = np.array([np.multiply(unit.direction, unit.thrust_n) for unit in units])
    arms = np.array([unit.position_m for unit in units]) - centre_m
    return np.hstack([forces, np.cross(arms, forces)]).T


def test_the_solver_agrees_with_highs_on_random_programmes():
    random = np.random.default_rng(0)
    for _ in range(60):
        count = random.integers(7, 60)
        columns = np.zeros(count, simplex.COLUMN)
        # Whole numbers, so that there are ties and rows that depend on each other.
        columns["effect"] = matrix = random.integers(-1, 2, (count, 6))
        columns["cost"] = cost = random.normal(size=count)
        columns["high"] = high = random.integers(0, 4, count)
        assert simplex.solve(columns, int(count), np.zeros(6, simplex.ROW), 1e-11)
        best = linprog(cost, A_eq=matrix.T, b_eq=np.zeros(6), bounds=[(0, h) for h in high])
        assert cost @ columns["x"] == pytest.approx(best.fun, abs=1e-8)
        assert columns["x"] @ matrix == pytest.approx(0, abs=1e-8)
        assert (columns["x"] <= high + 1e-9).all()


@pytest.mark.parametrize("centre_m", [ZERO, (0.1, -0.2, 2.5)])
def test_force_and_torque_take_the_least_propellant_without_any_one_thruster(
    mission, allocator, centre_m
):
    random, matrix = np.random.default_rng(1), effects(mission, allocator.names, centre_m)
    for failed in REACTION:
        allocator.arrange([name != failed for name in allocator.names], np.array(centre_m))
        wanted = random.uniform(-1, 1, 6)
        allocator.share(tuple(wanted[:3]), tuple(wanted[3:]))
        on_s = allocator.jets["on_s"]
        bounds = [(0, name in REACTION and name != failed) for name in allocator.names]
        best = linprog(np.ones(len(on_s)), A_eq=matrix, b_eq=wanted, bounds=bounds)
        assert matrix @ on_s == pytest.approx(wanted, abs=1e-5)
        assert on_s.sum() == pytest.approx(best.fun, rel=1e-5)
        assert on_s[allocator.names.index(failed)] == 0


def test_under_saturation_the_torque_is_whole_and_the_force_keeps_its_direction(mission, allocator):
    way, twist = np.array([0.8, 0.6, 0.0]), (3.0, -4.0, 12.0)
    allocator.share(tuple(500 * way), twist)
    matrix = effects(mission, allocator.names)
    given = matrix @ allocator.jets["on_s"]
    bounds = [(0, name in REACTION) for name in allocator.names] + [(0, None)]
    with_size = np.column_stack([matrix, [*-way, 0, 0, 0]])
    most = linprog([0] * len(matrix.T) + [-1], A_eq=with_size, b_eq=[*ZERO, *twist], bounds=bounds)
    assert given == pytest.approx([*(-most.fun * way), *twist], abs=1e-6)


def test_the_authority_is_that_of_the_geometry(allocator):
    assert allocator.weakest_n() == pytest.approx(4 * 4.0)
    assert allocator.force_n((0.6, 0.8, 0.0)) == pytest.approx(16 / 0.8)
    assert allocator.turning_rad_s2(1000 * np.eye(3)) == pytest.approx([8 * 4 * 1.06e-3] * 6)


def test_pulses_allow_for_the_turn_of_the_body(mission, allocator):
    omega_rad_s, push = np.radians([0.0, 0.0, 6.0]), np.array([12.0, 5.0, 0.0])
    allocator.share(tuple(push), ZERO, tuple(omega_rad_s))
    forces, given = effects(mission, allocator.names)[:3].T, np.zeros(3)
    for force, on_s in zip(forces, allocator.jets["on_s"], strict=True):
        if on_s:
            turned = lambda t, f=force: Rotation.from_rotvec(omega_rad_s * t).apply(f)  # noqa: E731
            given += quad_vec(turned, 0, on_s)[0]
    assert np.linalg.norm(given - push) < 0.005 * 13  # without that, it is 0.045


def test_an_engine_off_its_centre_is_off_pulsed_before_the_reaction_control_helps(
    mission, allocator
):
    allocator.share(ZERO, ZERO, engine="main", throttle=1.0)
    on_s = dict(zip(allocator.names, allocator.jets["on_s"], strict=True))
    assert not any(on_s[name] for name in REACTION)
    assert effects(mission, on_s)[3:] @ list(on_s.values()) == pytest.approx(0, abs=1e-6)
    assert allocator.engine_n("main") == pytest.approx(32 * (1 + 0.48 / 0.58))


def test_a_push_leaves_the_wheels_no_more_torque_than_they_are_offered(mission, allocator):
    allocator.arrange([name == "rcs_0x" for name in allocator.names], np.zeros(3))
    assert allocator.force_n((-1.0, 0.0, 0.0)) == 0
    assert allocator.force_n((-1.0, 0.0, 0.0), wheels_n_m=0.05) == pytest.approx(0.05 / 1.06)
