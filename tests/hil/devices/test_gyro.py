import numpy as np
from pytest import approx

from flatsat_core.link.device_messages import Status
from tests.hil.devices.device_rig import assert_normal, many, one


def degrees_s(reports):
    return np.degrees(reports["rate_rad_s"].astype(float))


def test_the_angle_walks_by_the_data_sheet_figure_at_any_rate():
    for cycles in (1, 5):
        rack = one("gyro", rate_hz=10 / cycles, angle_random_walk_deg_sqrt_h=0.6)
        rates = degrees_s(rack.run(8000)[::cycles])
        angles_after_4_s = rates.reshape(200, -1, 3).mean(axis=1) * 4
        assert_normal(angles_after_4_s, 0.6 * (4 / 3600) ** 0.5)
        assert_normal(rates, 0.6 / 60 / (cycles / 10) ** 0.5)


def test_the_bias_is_drawn_once_and_then_walks():
    rack = many("gyro", bias_deg_h=100, bias_random_walk_deg_h_sqrt_h=6)
    rack.run(1, "eps")
    first_deg_h = degrees_s(rack.bus.reports["gyro"]) * 3600
    rack.run(360, "eps")
    assert_normal(first_deg_h, 100)
    assert_normal(degrees_s(rack.bus.reports["gyro"]) * 3600 - first_deg_h, 6 * 0.01**0.5)


def test_it_reports_the_mean_rate_since_its_last_report_in_its_own_frame():
    rack = one("gyro", rate_hz=1, q_body_from_sensor=[1, 0, 0, 1])
    rack.run(7)
    rack.truth["omega_body_rad_s"] = (1, 0, 0)
    assert rack.run(4)[-1]["rate_rad_s"] == approx([0, -0.3, 0])


def test_turning_while_it_was_off_does_not_show_afterwards():
    rack = one("gyro")
    rack.switch("unit", False)
    rack.truth["omega_body_rad_s"] = (1, 0, 0)
    rack.run(10)
    rack.truth["omega_body_rad_s"] = (0.25, 0, 0)
    rack.switch("unit", True)
    assert rack.run(2)["rate_rad_s"][:, 0] == approx([0.25, 0.25])


def test_steps_and_range():
    rack = one("gyro", resolution_deg_s=0.5, range_deg_s=10)
    rack.truth["omega_body_rad_s"] = np.radians([1.2, -1.3, 9.9])
    report = rack.read()
    assert (degrees_s(report), report["status"]) == (approx([1, -1.5, 10]), Status.VALID)
    rack.truth["omega_body_rad_s"] = np.radians([1, -11, 0])
    report = rack.run(2)[-1]
    assert (degrees_s(report), report["status"]) == (approx([1, -10, 0]), Status.SATURATED)
