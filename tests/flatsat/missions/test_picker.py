"""Picker and its variants, against the study's figures."""

import pytest

import flatsat
from flatsat.loading import load_scenario

# The study's model has no air. The tank holds what the descent takes, to end at its 1,910 kg.
AIRLESS_DESCENT = """
extends = "picker/removal"
remove = ["procedure"]
truth_period_s = 600
checks = [
    { id = "m_s", measure = "delta_v_m_s", statistic = "final", at_least = 0 },
    { id = "kg", measure = "propellant_kg", statistic = "change", at_most = 0 },
    { id = "days", measure = "elapsed_days", statistic = "final", at_least = 0 },
]
[overrides]
boot_mode = "tow"
environment.without = ["drag"]
orbit = { altitude_km = 790.62, inclination_deg = 98.853 }
structure = { dry_mass_kg = 305.0, propellant_kg = 69.9 }
devices = { arm.start = "reach", gripper.holds = "ariane", ion.scale_error = 0 }
manoeuvres.at_boot = "deorbit"
"""


def test_the_mothership_weighs_what_the_study_says_with_its_units():
    mission = load_scenario("picker/four-stages").spacecraft.mission
    units = [vehicle.design.structure for vehicle in mission.vehicles.values()]
    units_kg = sum(unit.dry_mass_kg + unit.propellant_kg for unit in units)
    assert (len(units), mission.structure.dry_mass_kg + units_kg) == (3, 14660)


@pytest.mark.slow
@pytest.mark.sweep
def test_without_air_the_descent_is_edelbaums(tmp_path):
    (path := tmp_path / "descent.toml").write_text(AIRLESS_DESCENT)
    result = flatsat.run(str(path), out=tmp_path / "run")
    measured = [check.measured for check in result.checks[:3]]
    assert result.passed
    assert measured == pytest.approx([327.6, -64.9, 736], rel=0.01)


@pytest.mark.slow
@pytest.mark.sweep
@pytest.mark.parametrize("name", ["removal", "two-stages", "four-stages"])
def test_the_scenario_passes(name, tmp_path):
    result = flatsat.run(f"picker/{name}", out=tmp_path)
    assert [check.id for check in result.checks if check.verdict != "pass"] == []
