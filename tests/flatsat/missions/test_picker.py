"""Picker and its variants, against the study's figures."""

import pytest

import flatsat
from flatsat.loading import load_scenario
from tests import sight_rig
from tests.vehicles_rig import failures

# The study's model has no air. The tank holds what the descent takes, to end at its 1,910 kg.
AIRLESS_DESCENT = """
extends = "picker/removal"
remove = ["procedure", "end"]
end_when = ["step.deorbit > 0.5", "plan.holding > 0.5"]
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
# The stage is still held, so the retreat that follows the abort has to wait.
ABORTED_DESCENT = """
extends = "airless.toml"
remove = ["end_when"]
procedure = "watch.py:watch"
end = "procedure"
end_after_s = 40_000
"""
WATCH = """
from flatsat.missions.picker.removal import await_descent

async def watch(ground):
    await ground.schedule(6000, "manoeuvres.abort")
    await await_descent(ground)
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
def test_an_abort_in_the_descent_ends_the_flight_and_its_wait_is_coasted(tmp_path):
    (tmp_path / "watch.py").write_text(WATCH)
    (path := tmp_path / "descent.toml").write_text(ABORTED_DESCENT)
    (tmp_path / "airless.toml").write_text(AIRLESS_DESCENT)
    with sight_rig.standing_in():
        result = flatsat.run(str(path), out=tmp_path / "run")
    assert "Abort in step deorbit: commanded" in str(failures(result))
    assert 40_000 < result.simulated_s < 60_000
    assert result.coasted_s > 0.9 * result.simulated_s


@pytest.mark.slow
@pytest.mark.sweep
@pytest.mark.parametrize("name", ["removal", "two-stages", "four-stages"])
def test_the_scenario_passes(name, tmp_path):
    result = flatsat.run(f"picker/{name}", out=tmp_path)
    assert [check.id for check in result.checks if check.verdict != "pass"] == []
