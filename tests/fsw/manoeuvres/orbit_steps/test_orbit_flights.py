"""The steps in whole flights of Picker, judged on truth by the judge's own elements."""

import math

import pytest

import flatsat

MU_KM3_S2, RADIUS_KM = 398600.4418, 6378.137
SCENARIO = """
mission = "picker"
duration_s = 4e6
truth_period_s = 600
end_when = ["plan.holding > 0.5"]
checks = [{checks}]
[coasting]
[initial]
attitude = "pointed"
[overrides]
remove = ["vision", "devices.camera_wide", "devices.camera_narrow", "devices.lidar",
          "targets", "proximity", "manoeuvres.plans", "manoeuvres.gates", "manoeuvres.on_abort"]
modes.safe.switch_off = []
modes.cruise.switch_off = []
modes.tow.switch_off = []
modes.proximity.switch_on = []
data_handling.reports.status.parameters = ["manoeuvres"]
orbit.altitude_km = 700.0
manoeuvres.at_boot = "test"
manoeuvres.plans.test.steps = [{steps}]
"""
MEASURES = ("mean_altitude_km", "inclination_deg", "periapsis_km", "delta_v_m_s", "elapsed_days")


def fly(folder, steps):
    checks = (
        f'{{ id = "{name}", measure = "{name}", statistic = "final", at_most = 1e9 }}'
        for name in MEASURES
    )
    path = folder / "flight.toml"
    path.write_text(SCENARIO.format(checks=", ".join(checks), steps=steps))
    result = flatsat.run(str(path), out=folder / "run")
    assert result.passed
    return {check.id: check.measured for check in result.checks}


def circular_m_s(altitude_km):
    return 1e3 * math.sqrt(MU_KM3_S2 / (RADIUS_KM + altitude_km))


@pytest.mark.slow
def test_a_spiral_costs_what_edelbaum_says(tmp_path):
    end = fly(
        tmp_path, '{ kind = "spiral", engine = "ion", altitude_km = 720, inclination_deg = 98.6 }'
    )
    assert end["mean_altitude_km"] == pytest.approx(720, abs=1)
    assert end["inclination_deg"] == pytest.approx(98.6, abs=0.005)
    # It starts at 98.6° on ICRF axes, which is 98.556° to the equator.
    across_m_s = math.pi / 2 * circular_m_s(710) * math.radians(0.044)
    edelbaum_m_s = math.hypot(circular_m_s(700) - circular_m_s(720), across_m_s)
    assert end["delta_v_m_s"] == pytest.approx(edelbaum_m_s, rel=0.08)


@pytest.mark.slow
def test_burns_raise_the_orbit_and_then_lower_its_periapsis(tmp_path):
    end = fly(
        tmp_path,
        '{ kind = "hohmann", mode = "proximity", altitude_km = 712 },'
        '{ kind = "burn", delta_v_m_s = [0, 1, 0], at = "periapsis" },'
        '{ kind = "deorbit", altitude_km = 670 }',
    )
    # The frozen orbit's apoapsis is 7.4 km above its mean, and 1 m/s adds 3.8 km to that.
    assert end["mean_altitude_km"] == pytest.approx((712 + 7.4 + 3.8 + 670) / 2, abs=1)


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ('kind = "hohmann"', "give an orbit's elements"),
        ('kind = "hohmann", altitude_km = 700, raan_deg = 3', "raan_deg: needs"),
        ('kind = "hohmann", semi_major_axis_km = 700', "above the central body's radius"),
        ('kind = "spiral", engine = "iom", altitude_km = 700', "did you mean ion"),
        ('kind = "spiral", engine = "ion", altitude_km = 700, behind_m = 5', "give no elements"),
        ('kind = "node_wait", altitude_km = 700', "no node to wait for"),
        ('kind = "phasing"', "needs a table under proximity.targets"),
        ('kind = "burn", delta_v_m_s = [0, 0, 0]', "all zeros"),
    ],
)
def test_a_step_that_cannot_be_flown_is_refused(tmp_path, step, message):
    with pytest.raises(flatsat.InputError, match=message):
        fly(tmp_path, f"{{ {step} }}")
