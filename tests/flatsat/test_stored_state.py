"""HORUS through a reset in flight, and from one run to the next."""

import csv
import json

import pytest

import flatsat
from flatsat_core.storage.medium import FolderMedium

JOINED = """
extends = "horus/pointing"
procedure = "steps.py:go"
checks = []
overrides.stations.below = { latitude_deg = 3, longitude_deg = -55 }
"""

RESET = """
async def go(ground):
    await ground.send("boot.reset", arm=True)
    await ground.wait_event("boot.restarted", count=2, cause="command", within_s=30)
    await ground.wait_until("modes.current == safe", within_s=60)
    await ground.send("modes.set", mode="standby")
    await ground.schedule(500, "modes.set", mode="imaging")
    await ground.wait_until("boot.count == 2")
"""

RECOVERED = """checks = [
    { id = "pointing", measure = "pointing_error_deg", from_s = 1100, at_most = 0.1 },
    { id = "knowledge", measure = "knowledge_error_deg", from_s = 1100, at_most = 0.01 },
    { id = "rate", measure = "max_rate_deg_s", at_most = 2 },
    { id = "telemetry", measure = "telemetry_recovered", until_s = 60, at_least = 0.99 },
]"""

FIRST = """
async def go(ground):
    await ground.send("parameters.set", parameter="arming.timeout_s", value=77)
    await ground.schedule(70, "modes.set", mode="standby")
"""

SECOND = """
async def go(ground):
    report = await ground.send("parameters.report", parameter="arming.timeout_s")
    assert report.answer[0]["value"] == 77
    await ground.wait_event("modes.changed", mode="standby")
    await ground.wait_dump()
    boots = [event.fields["count"] for event in ground.events if event.name == "boot.started"]
    assert boots == {boots}, boots
"""


def fly(folder, procedure, scenario=JOINED, **options):
    folder.mkdir()
    (folder / "steps.py").write_text(procedure, encoding="utf-8")
    (folder / "scenario.toml").write_text(scenario, encoding="utf-8")
    result = flatsat.run(folder / "scenario.toml", out=folder / "run", **options)
    assert result.passed, result.checks
    return result


def test_horus_boots_in_its_own_mode_after_a_reset_and_returns_to_imaging(tmp_path):
    result = fly(tmp_path / "a", RESET, JOINED.replace("checks = []", RECOVERED), duration_s=1200)
    with (result.folder / "truth.csv").open(encoding="utf-8") as file:
        modes = [row["mode"] for row in csv.DictReader(file)]
    assert list(dict.fromkeys(modes)) == ["imaging", "detumble", "activation", "safe", "standby"]
    assert (modes[-1], result.boot_count, result.notes) == ("imaging", 2, ())


@pytest.mark.parametrize(
    ("offset_s", "boots"), [(0, [2]), pytest.param(45, [1, 2], marks=pytest.mark.slow)]
)
def test_a_second_run_has_the_state_of_the_first(tmp_path, offset_s, boots):
    state = tmp_path / "state"
    fly(tmp_path / "a", FIRST, duration_s=40, state=state)
    later = f"{JOINED}overrides.clock.offset_s = {offset_s}\n"
    result = fly(tmp_path / "b", SECOND.format(boots=boots), later, duration_s=100, state=state)
    written = json.loads((result.folder / "result.json").read_text(encoding="utf-8"))
    assert written["boot_count"] == 2
    assert written["link"] == result.link != {}


def test_overwriting_a_run_deletes_the_files_that_it_received_and_no_others(tmp_path):
    (tmp_path / "files").mkdir()
    for name in ("files/mine", "files/received", "outside"):
        (tmp_path / name).touch()
    listed = {"received_files": ["received", "../outside"]}
    (tmp_path / "result.json").write_text(json.dumps(listed), encoding="utf-8")
    result = flatsat.run("horus/pointing", duration_s=1, out=tmp_path, overwrite=True)
    assert [path.name for path in (tmp_path / "files").iterdir()] == ["mine"]
    assert (tmp_path / "outside").exists() and result.received_files == ()


def test_state_that_is_in_use_is_refused_before_anything_is_written(tmp_path):
    with FolderMedium(tmp_path / "flight"), pytest.raises(flatsat.InputError, match="in use"):
        flatsat.run("horus/pointing", out=tmp_path / "run", state=tmp_path)
    assert not (tmp_path / "run").exists()


def test_half_of_a_state_is_not_taken_for_a_new_folder(tmp_path):
    FolderMedium(tmp_path / "flight").close()
    with pytest.raises(flatsat.InputError, match="one half"):
        flatsat.run("horus/pointing", out=tmp_path / "run", state=tmp_path / "flight")
