import csv
import json

import pytest

import flatsat
from flatsat import runner
from flatsat_core.errors import InputError

pytestmark = pytest.mark.slow

DAY_S = 86400
HORUS = """
format_version = 1
mission = "horus"
initial.attitude = "pointed"
overrides.boot_mode = "standby"
overrides.control_rate_hz = 2
overrides.orbit.altitude_km = 500
overrides.devices.gnss.acquisition_s = 0
overrides.devices.star_tracker_x = { on_at_boot = true, acquisition_s = 0 }
overrides.devices.star_tracker_z = { on_at_boot = true, acquisition_s = 0 }
overrides.modes.standby = { estimator = "fine", switch_off = [] }
"""
ERRANDS = f"""{HORUS}
duration_s = {100 * DAY_S}
procedure = "errands.py:fly"
end = "procedure"
coasting = {{ after_fault_s = 120 }}
faults = [{{ unit = "sun_px", fault = "dead", at_s = {5 * DAY_S}, for_s = 30 }}]

[[checks]]
id = "pointing"
measure = "pointing_error_deg"
from_s = 100
at_most = 1

[[checks]]
id = "share"
measure = "coasting"
statistic = "mean"
at_least = 0.9
"""
PROCEDURE = f"""
async def fly(ground):
    await ground.schedule({9 * DAY_S}, "modes.set", mode="orbit_control")
    event = await ground.wait_event("modes.changed", mode="orbit_control", within_s={20 * DAY_S})
    assert abs(event.t_s - {9 * DAY_S}) < 30, event
    await ground.sleep({3 * DAY_S})
    await ground.send("test.ping")
    await ground.wait_dump()
    assert {{e.name for e in ground.events if e.severity != "info"}} <= {{
        "sensors.went_stale", "fdir.decided", "fdir.unit_isolated"
    }}, list(ground.events)
"""


def fly(folder, text, report=False, **options):
    (folder / "errands.py").write_text(PROCEDURE)
    (path := folder / "scenario.toml").write_text(text)
    with pytest.MonkeyPatch.context() as patch:
        if not report:
            patch.setattr(runner, "write_report", lambda *_: None)
        return flatsat.run(path, out=folder / "run", **options)


def check(result, name):
    return next(each for each in result.checks if each.id == name)


@pytest.fixture(scope="module")
def errands(tmp_path_factory):
    return fly(tmp_path_factory.mktemp("errands"), ERRANDS, report=True)


def test_the_loop_resumes_for_each_event_and_nothing_misfires(errands):
    assert errands.passed, [each.note for each in errands.checks]
    ends = {round(each.end_s + 60, -2): each.ended_by for each in errands.coasts}
    assert "a timer" in ends[5 * DAY_S]
    assert ends[9 * DAY_S] == "work on board horus"
    assert errands.faults[0].start_s == 5 * DAY_S
    assert {each.unit for each in errands.decisions} <= {"sun_px"}
    assert errands.boot_count == 1
    assert 12 * DAY_S < errands.simulated_s < 12.5 * DAY_S


def test_means_are_by_time_and_the_spans_are_marked(errands):
    share = errands.coasted_s / errands.simulated_s
    assert check(errands, "share").measured == pytest.approx(share, abs=1e-5)
    assert errands.control_cycles == round(2 * (errands.simulated_s - errands.coasted_s)) + 1
    written = json.loads((errands.folder / "result.json").read_text())["coasts"]
    assert sum(each["end_s"] - each["start_s"] for each in written) == errands.coasted_s
    page = (errands.folder / "report.html").read_text()
    assert 'id="coasts"' in page and "In the full loop" in page
    with (errands.folder / "truth.csv").open() as file:
        times_s = [float(row["t_s"]) for row in csv.DictReader(file)]
    assert times_s == sorted(set(times_s))
    assert len(times_s) < 6000 + errands.control_cycles / 2


def test_a_condition_is_met_in_the_loop_and_a_seed_repeats_its_bytes(tmp_path_factory):
    text = f'{HORUS}duration_s = {DAY_S}\nend_when = ["altitude_km > 510"]\ncoasting = {{}}\n'
    first, second = (fly(tmp_path_factory.mktemp("twice"), text) for _ in range(2))
    assert first.passed
    (coast,) = first.coasts
    assert coast.ended_by == "a condition of the scenario"
    assert 60 <= first.simulated_s - coast.end_s <= 130
    for name in "truth.csv", "downlink.ccsds":
        assert (first.folder / name).read_bytes() == (second.folder / name).read_bytes()


def test_a_cut_link_and_a_paced_run_keep_the_loop_running(tmp_path_factory):
    text = f"{HORUS}duration_s = 200\ncoasting = {{ shortest_s = 20, after_fault_s = 0 }}\n"
    assert fly(tmp_path_factory.mktemp("free"), text).coasts
    assert not fly(tmp_path_factory.mktemp("paced"), text, speed=1e6).coasts
    cut = fly(tmp_path_factory.mktemp("cut"), text + 'faults = [{unit="radio", fault="outage"}]')
    assert not cut.coasts
    assert "a fault of a radio or its link" in cut.notes[-1]


def test_an_end_that_never_comes_fails_the_run(tmp_path):
    result = fly(tmp_path, f'{HORUS}duration_s = 2\nend_when = ["charge < 0.1"]')
    assert check(result, "end-reached").note == "charge < 0.1 never held."
    assert not result.passed


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ('end = "procedure"', "end: the scenario has no procedure"),
        ("end_after_s = 5", "end_after_s: needs"),
        ('end_when = ["charg < 1"]', "did you mean charge"),
        ("coasting.lead_s = 1", "coasting.lead_s"),
    ],
)
def test_bad_keys_are_refused(tmp_path, keys, cause):
    with pytest.raises(InputError, match=cause):
        fly(tmp_path, f"{HORUS}duration_s = 2\n{keys}")


def test_a_target_burns_up_while_the_loop_runs(tmp_path):
    falling = f"""{HORUS}
duration_s = 300
coasting.shortest_s = 1000

[overrides.targets.stage]
relative = {{ position_m = [-345e3, 0, 0], velocity_m_s = [-1000, 0, 0] }}
structure = {{ dry_mass_kg = 400, inertia_kg_m2 = [[90, 0, 0], [0, 90, 0], [0, 0, 90]] }}
burns_up_km = 150

[[checks]]
id = "gone"
measure = "burnt_up.stage"
statistic = "time_to"
above = 0.5
at_most = 30
"""
    result = fly(tmp_path, falling)
    assert result.passed and (result.simulated_s, result.coasted_s) == (300, 0)
    assert "Burnt up on re-entry: stage." in " ".join(result.notes)
