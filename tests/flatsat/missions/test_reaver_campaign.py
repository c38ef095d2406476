import math

import pytest
from pytest import approx

import flatsat
from tests import sight_rig
from tests.vehicles_rig import failures

STACK_KG, EXHAUST_M_S = 3365.6, 253 * 9.80665
FIRING_KG = 0.9 * 2280 * 64 / EXHAUST_M_S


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
    assert [checks[name].verdict for name in ("REQ-ACS-M6", "no-abort")] == ["pass", "pass"]


@pytest.mark.slow
@pytest.mark.sweep
def test_five_targets_are_towed_to_the_hub_within_the_studys_figures(tmp_path):
    assert failures(flatsat.run("reaver/campaign", out=tmp_path)) == []
