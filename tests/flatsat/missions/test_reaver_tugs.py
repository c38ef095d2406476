import numpy as np
import pytest
from pytest import approx

import flatsat
from flatsat.bundled import missions, scenarios
from flatsat.loading import load_mission
from tests.vehicles_rig import failures


def test_the_stack_weighs_what_the_study_says_and_its_moments_cancel():
    mission = load_mission("reaver").mission
    structures = [mission.structure, *(tug.design.structure for tug in mission.carried.values())]
    masses_kg = np.array([each.dry_mass_kg + each.propellant_kg for each in structures])
    # The study sums its five loads of xenon to 328.4 kg, though they add up to 329.13.
    assert masses_kg.sum() == approx(3364.9 + 329.13 - 328.4, abs=0.05)
    assert [each.propellant_kg for each in structures[1:]] == [114.54] * 2 + [33.35] * 3
    places_m = np.array([tug.berth.position_m[:2] for tug in mission.carried.values()])
    assert np.hypot(*places_m.T) == approx(1, abs=1e-3)
    assert masses_kg[1:] @ places_m / masses_kg.sum() == approx([0, 0], abs=1e-3)


def test_the_tug_is_bundled_as_a_mission():
    assert "reaver/tug" in missions()
    assert "reaver/tug" not in scenarios()


@pytest.mark.slow
@pytest.mark.sweep
def test_a_tug_holds_its_target_and_thrusts_through_it(tmp_path):
    assert failures(flatsat.run("reaver/tow", out=tmp_path)) == []


@pytest.mark.slow
@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(n, marks=pytest.mark.sweep) for n in (1, 2, 3))]
)
def test_a_tug_with_its_target_damps_slews_and_burns_as_required(seed, tmp_path):
    assert failures(flatsat.run("reaver/tug-control", seed=seed, out=tmp_path)) == []
