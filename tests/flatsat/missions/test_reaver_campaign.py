import math

import pytest
from pytest import approx

import flatsat
from fsw.imaging.tasking import Tasking
from tests import sight_rig
from tests.vehicles_rig import failures

STACK_KG, EXHAUST_M_S = 3365.6, 253 * 9.80665
FIRING_KG = 0.9 * 2280 * 64 / EXHAUST_M_S
# As the third leg leaves it: one tug's mass is off the axis.
LOPSIDED = """
mission = "reaver"
duration_s = 1300
coasting = {}
initial.attitude = "pointed"
checks = [
  { id = "still", measure = "stack_rate_deg_s", when = ["firing.main > 0"], at_most = 0.1 },
  { id = "error", measure = "burn_error_m_s", when = ["burns > 0"], at_most = 0.3 },
]
[overrides]
remove = ["vehicles.tug_1", "vehicles.tug_2", "vehicles.tug_3"]
structure.propellant_kg = 500
targets.comsatbw_1.relative.position_m = [0, 1e6, 0]
manoeuvres.at_boot = "turn"
manoeuvres.plans.turn.steps = [
  { kind = "burn", mode = "long_range", engine = "main", delta_v_m_s = [0, 0, 20] },
]
"""
CLOSING = """
mission = "reaver"
duration_s = 3600
coasting = {}
initial.attitude = "pointed"
checks = [{ id = "there", measure = "target_range_m", statistic = "final", at_most = 101 }]
[overrides]
boot_mode = "proximity"
targets.comsatbw_1.relative.position_m = [0, 400, 0]
manoeuvres.at_boot = "close"
manoeuvres.plans.close.steps = [
  { kind = "drift", duration_s = 60, coast = false, frame_period_s = 5 },
  { kind = "transfer", to_m = [0, -100, 0], duration_s = 3000, passive_s = 0, frame_period_s = 300 },
]
"""  # noqa: E501


@pytest.mark.slow
def test_the_first_firing_is_as_long_as_allowed_and_obeys_the_rocket_equation(tmp_path):
    with sight_rig.standing_in():  # it takes no frames, and this spares loading the renderer
        result = flatsat.run("reaver/campaign", duration_s=50_000, out=tmp_path)
    checks = {check.id: check for check in result.checks}
    used_kg = -checks["propellant"].measured
    assert used_kg == approx(FIRING_KG, rel=0.03)
    ideal_m_s = EXHAUST_M_S * math.log(STACK_KG / (STACK_KG - used_kg))
    assert checks["leg-1-transfer"].measured == approx(ideal_m_s, rel=0.02)
    assert checks["REQ-PSS-M3"].measured == approx(64 / STACK_KG, rel=0.05)
    assert 0 < checks["REQ-ACS-M5"].measured < 0.3
    assert [checks[name].verdict for name in ("REQ-ACS-M6", "no-abort")] == ["pass", "pass"]


def fly(folder, text):
    (path := folder / "scenario.toml").write_text(text)
    with sight_rig.standing_in():
        result = flatsat.run(path, out=folder / "run")
    assert failures(result) == [] and result.coasted_s > 600


@pytest.mark.slow
def test_what_a_coast_leaves_aside_of_a_burn_is_steered_out_gently(tmp_path):
    fly(tmp_path, LOPSIDED)


@pytest.mark.slow
def test_no_frame_is_aimed_by_where_the_target_was_before_a_coast(tmp_path, monkeypatch):
    ages_s, aimed = [], Tasking.aimed

    def noting(self, job):
        ages_s.append(job.t_s - self._orbit["at_s"])
        return aimed(self, job)

    monkeypatch.setattr(Tasking, "aimed", noting)
    fly(tmp_path, CLOSING)
    assert max(ages_s) < 5


@pytest.mark.slow
@pytest.mark.sweep
def test_five_targets_are_towed_to_the_hub_within_the_studys_figures(tmp_path):
    assert failures(flatsat.run("reaver/campaign", out=tmp_path)) == []
