"""HORUS with a wrong clock that the ground steps, judged on truth."""

import pytest

import flatsat

pytestmark = pytest.mark.slow

SCENARIO = """
extends = "horus/pointing"
duration_s = 12000
procedure = "steps.py:procedure"

[overrides.clock]
offset_s = 30
drift_ppm = 50
"""
STEPS = """
async def procedure(ground):
    await ground.synchronise_clock()
    await ground.schedule(ground.now_s + 1500, "time.adjust", by_s=-9000, arm=True)
    await ground.send("time.adjust", by_s=5000, arm=True)
    await ground.wait_dump(4000)
    assert abs(ground.clock.offset_s + 4000) < 1
"""
CHECKS = """
[[checks]]
id = "pointing"
measure = "pointing_error_deg"
at_most = 0.1

[[checks]]
id = "stored"
measure = "telemetry_recovered"
until_s = 4000
at_least = 1.0
"""
AT_THE_MOON = """
format_version = 1
mission = "horus"
duration_s = 2100
procedure = "steps.py:procedure"

[overrides]
environment.central_body = "moon"
devices.radio = { downlink_bit_s = 2e4, uplink_bit_s = 2e3, antennas = [] }
stations.inuvik = { dish_m = 70, transmit_power_w = 2e4 }
clock = { offset_s = 30, drift_ppm = 50 }
"""
LIGHT_TIME = """
async def procedure(ground):
    await ground.wait_contact()
    await ground.sleep(60)
    assert abs(ground.clock.offset_s - 30 - 50e-6 * ground.now_s) < 1e-4
"""


def fly(folder, scenario, procedure):
    (folder / "clock.toml").write_text(scenario, encoding="utf-8")
    (folder / "steps.py").write_text(procedure, encoding="utf-8")
    result = flatsat.run(folder / "clock.toml", out=folder / "run")
    return {check.id: (check.verdict, check.note) for check in result.checks}


def test_steps_either_way_cost_no_pointing_and_no_telemetry(tmp_path):
    verdicts = fly(tmp_path, SCENARIO + CHECKS, STEPS)
    assert verdicts == dict.fromkeys(("pointing", "stored", "procedure"), ("pass", ""))


def test_the_light_time_from_the_moon_is_taken_out(tmp_path):
    assert fly(tmp_path, AT_THE_MOON, LIGHT_TIME) == {"procedure": ("pass", "")}
