"""A rendezvous written from the manual, and what goes wrong in writing one."""

import re
from pathlib import Path

import pytest

import flatsat
from flatsat.loading import load_mission, load_scenario
from flatsat_core.errors import InputError
from tests import sight_rig

FOLDER = Path(__file__).with_name("own_rendezvous")


@pytest.mark.slow
def test_a_cubesat_transfers_waits_for_its_go_and_docks():
    with sight_rig.standing_in():
        result = flatsat.run(FOLDER / "visit.toml")
    assert {"keep-out", "docked"} <= {check.id for check in result.checks}
    assert result.passed


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (
            r'^jet_.*\n|^control = "thrusters"[^[]*(.*\n)*?max_rate.*',
            "",
            "transfer needs thrusters",
        ),
        (r"^latch = .*", "", r"commands\[0\]: the vehicle has no latch"),
        (r"^latch = .*|, commands = .*\]", "", "to_m: missing; with no latch"),
        (r"^lidar = .*|^\[vision\]\n.*", "", "needs: a position needs a camera or a lidar"),
        ("passive_s = 10", "passive_s = 1e300", "passive_s: must be at most 2,592,000"),
        ("creep_m_s = 0.015", "creep_m_s = 1e-300", "creep_m_s: must not be as small"),
        ("radius_m = 12", "radius_m = 1e300", "keep_out.radius_m: must be at most"),
    ],
)
def test_a_plan_that_cannot_be_flown_is_refused_at_its_line(tmp_path, old, new, cause):
    text = (FOLDER / "mission.toml").read_text(encoding="utf-8")
    (path := tmp_path / "bad.toml").write_text(re.sub(old, new, text, flags=re.M), encoding="utf-8")
    with pytest.raises(InputError, match=rf"bad\.toml:\d+: .*{cause}"):
        load_mission(path)


def blind(folder, scenario):
    """Without its lidar, it only drifts."""
    text = (FOLDER / "mission.toml").read_text(encoding="utf-8").partition("[manoeuvres]")[0]
    text = re.sub(r"^lidar = .*|^\[vision\]\n.*", "", text, flags=re.M)
    text += '[manoeuvres]\nat_boot = "p"\ngates.closer = {}\n'
    text += 'plans.p.steps = [{ kind = "drift", duration_s = 60 }]\n'
    (folder / "blind.toml").write_text(text, encoding="utf-8")
    check = '{ id = "on", summary = "It drifts", measure = "step.drift", from_s = 1, at_least = 1 }'
    head = f'mission = "blind.toml"\nduration_s = 12\nchecks = [{check}]\n'
    (folder / "flight.toml").write_text(head + scenario, encoding="utf-8")
    return folder / "flight.toml"


@pytest.mark.slow
def test_the_steps_of_voting_computers_are_recorded_across_a_loss(tmp_path):
    load = "{ power_w = 1, on_at_boot = true }"
    scenario = f"""
overrides.power.loads = {{ a = {load}, b = {load}, c = {load} }}
overrides.computers = {{ units = ["a", "b", "c"], scheme = "voting" }}
faults = [{{ unit = "a", fault = "dead", at_s = 5 }}]
"""
    assert flatsat.run(blind(tmp_path, scenario)).passed


@pytest.mark.slow
def test_an_outside_computer_is_refused_a_latch_and_a_check_of_its_steps(tmp_path):
    path = blind(tmp_path, 'overrides.flight_computer.mqtt = "flight"')
    with pytest.raises(InputError, match=r"flight\.toml:4: .*a latch does not cross"):
        load_scenario(path)
    mission = tmp_path / "blind.toml"
    mission.write_text(re.sub("latch = .*", "", mission.read_text("utf-8")), "utf-8")
    with pytest.raises(InputError, match=r"flight\.toml:3: .*step\.drift is not known"):
        load_scenario(path)


@pytest.mark.slow
def test_no_pulse_for_the_stack_is_given_to_the_vehicle_that_has_let_go(tmp_path):
    scenario = """
initial.attitude = "pointed"
overrides.devices.latch = { holds = "depot", spring_m_s = 0.05 }
overrides.targets.depot.hold = { radial = [0, 1, 0], in_track = [0, 0, -1] }
overrides.manoeuvres.plans.p.steps = [
    { kind = "drift", duration_s = 8 },
    { kind = "drift", commands = [{ command = "stack.release" }] },
]
"""
    path = blind(tmp_path, scenario)
    checks = """checks = [
    { id = "free", summary = "Let go", measure = "joined.depot", statistic = "final", at_most = 0 },
    { id = "calm", summary = "No spin", measure = "stack_rate_deg_s", at_most = 0.5 },
]"""
    path.write_text(re.sub("checks = .*", checks, path.read_text("utf-8")), "utf-8")
    assert flatsat.run(path).passed
