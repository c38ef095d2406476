import importlib.util
from pathlib import Path
from types import SimpleNamespace

import cv2
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import flatsat
from tests import sight_rig

REAVER = Path(flatsat.__file__).parent / "missions" / "reaver"
NEAR = """
mission = "reaver"
duration_s = 420
initial.attitude = "pointed"
checks = [
  { id = "captured", measure = "captured", statistic = "final", at_least = 1 },
  { id = "matched", measure = "stack_rate_deg_s", when = ["step.approach > 0.5"], at_least = 5.7 },
  { id = "cone", measure = "corridor_margin_m", when = ["step.approach > 0.5"], at_least = 0.1 },
  { id = "at-rest", measure = "stack_rate_deg_s", statistic = "final", at_most = 0.02 },
  { id = "orbit", measure = "knowledge_position_error_m", from_s = 90, at_most = 100 },
  { id = "rate", measure = "knowledge_rate_error_deg_s", from_s = 90, at_most = 0.5 },
]
[overrides]
boot_mode = "proximity"
remove = ["proximity.zones"]
devices.arm.start = "reach"
devices.gripper.holds = "tug_1"
vehicles.tug_1 = { on_at_start = true, overrides.boot_mode = "capture" }
targets.comsatbw_1.relative.position_m = [0, 10, 0]
targets.comsatbw_1.spin.direction = [0.15, 0.99, 0]
manoeuvres.at_boot = "near"
manoeuvres.plans.near.steps = [
    { kind = "match" },
    { kind = "approach" },
    { kind = "detumble", below_deg_s = 0.02 },
]
"""
CALLED_OFF_TWICE = """
extends = "reaver/abort"
procedure = "again.py:fit"
faults = [
  { unit = "comsatbw_1", fault = "venting", parameters.delta_v_m_s = 0.03, when = ["step.approach > 0.5", "probe_position_m < 0.5"] },
]
initial.charge = 0.46  # too low for a go, until the lighter payload has let it rise
overrides.power.loads.payload.power_w = 300
checks = [
  { id = "no-go", measure = "go.capture", until_s = 700, at_most = 0 },
  { id = "aborted", measure = "aborts", statistic = "final", at_least = 1 },
  { id = "fitted", measure = "joined.comsatbw_1", statistic = "final", at_least = 1 },
  { id = "released", measure = "tug_1.carried", statistic = "final", at_most = 0 },
]
"""  # noqa: E501
TRY_AGAIN = """
from flatsat.missions.reaver.capture import capture

async def fit(ground):
    await ground.send("manoeuvres.run", plan="inspect")
    await capture(ground, "tug_1", images=0, tries=3)
"""


@pytest.fixture(scope="module")
def rules():
    spec = importlib.util.spec_from_file_location("reaver_capture", REAVER / "capture.py")
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module


def ground_that_sees(spin_deg_s=(0, 0, 6), **changes):
    turned = Rotation.from_rotvec([0.4, 1.0, -2.0])
    telemetry = {
        "vision.status": "tracking",
        "relative.source": "pose",
        "vision.is_ambiguous": False,
        "vision.attitude_sigma_deg": 0.1,
        "vision.rate_sigma_deg_s": 0.01,
        "stack.mass_kg": 3365.0,
        **{f"vision.attitude.{k}": v for k, v in zip("xyzw", turned.as_quat(), strict=True)},
        **{f"vision.rate_deg_s.{k}": turned.apply(spin_deg_s)[i] for i, k in enumerate("xyz")},
    } | {f"vision.{name}": value for name, value in changes.items()}
    return SimpleNamespace(telemetry=telemetry, now_s=0, history=lambda n: [(0, telemetry[n])])


@pytest.mark.parametrize(
    ("seen", "objection"),
    [
        ({}, ""),
        ({"spin_deg_s": (0.5, 0, 0)}, ""),
        ({"spin_deg_s": (0, 0, 7)}, "it turns at 7.0°/s"),
        ({"spin_deg_s": (6, 0, 0)}, "to follow its nozzle takes 0.13 m/s², of 0.0048 m/s²"),
        ({"status": "coasting"}, "the target is not being tracked"),
        ({"is_ambiguous": True}, "its pose is ambiguous"),
        ({"rate_sigma_deg_s": np.nan}, "vision.rate_sigma_deg_s is nan"),
    ],
)
def test_the_flight_rules_judge_the_tumble(rules, seen, objection):
    assert "".join(rules.against_target(ground_that_sees(**seen))) == objection


def test_an_image_of_noise_or_a_broken_file_is_blank(rules):
    image = np.random.default_rng(0).normal(100, 10, (64, 64)).astype(np.uint8)
    assert rules.is_blank(cv2.imencode(".png", image)[1].tobytes())
    image[30:34, 20:40] = 250
    assert not rules.is_blank(cv2.imencode(".png", image)[1].tobytes())
    assert rules.is_blank(b"not a picture")


def failures(result):
    return [(check.id, check.note) for check in result.checks if check.verdict == "fail"]


@pytest.mark.slow
def test_from_ten_metres_the_spin_is_matched_and_the_stack_detumbled(tmp_path):
    (scenario := tmp_path / "near.toml").write_text(NEAR)
    with sight_rig.standing_in():
        assert failures(flatsat.run(scenario, out=tmp_path / "run")) == []


@pytest.mark.slow
@pytest.mark.sweep
@pytest.mark.parametrize(
    "name", ["capture", "capture-covered", "capture-any-axis", "abort", "detumble"]
)
def test_the_bundled_flight_passes_on_rendered_frames(name, tmp_path):
    assert failures(flatsat.run(f"reaver/{name}", out=tmp_path)) == []


@pytest.mark.slow
@pytest.mark.sweep
def test_the_ground_tries_again_after_a_no_go_and_after_an_abort(tmp_path):
    (tmp_path / "again.py").write_text(TRY_AGAIN)
    (scenario := tmp_path / "again.toml").write_text(CALLED_OFF_TWICE)
    result = flatsat.run(scenario, out=tmp_path / "run")
    assert failures(result) == []


@pytest.mark.slow
def test_the_longest_eclipse_and_the_peak_load_raise_no_alarm(tmp_path):
    with sight_rig.standing_in():
        result = flatsat.run("reaver/eclipse", out=tmp_path)
    assert (failures(result), result.decisions) == ([], ())
