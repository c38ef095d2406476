import numpy as np
import pytest
from pytest import approx

from flatsat_core.link.device_messages import Status
from tests.hil.devices.device_rig import RADIUS_M, Rack, assert_normal, many, one, sheet, toward


def test_a_fix_is_earth_fixed_and_timed_and_comes_after_acquisition():
    rack = one("gnss", acquisition_s=2, resolution_m=10)
    rack.truth["q_inertial_from_fixed"] = (0.5**0.5, 0, 0, 0.5**0.5)
    rack.truth["r_m"], rack.truth["v_m_s"] = (4, 7e6 + 6, 0), (-7500, 0, 0)
    reports = rack.run(21)
    assert reports["status"].tolist() == [Status.ACQUIRING] * 20 + [Status.VALID]
    assert reports[-1]["position_m"].tolist() == [7e6 + 10, 0, 0]
    assert reports[-1]["velocity_m_s"] == approx([0, 7500 - 7.292115e-5 * 7e6, 0], abs=2e-3)
    assert reports[-1]["time_s"] == (30 * 365 + 8) * 86400 + 2  # from 2000 to 2030


def test_noise_and_bias():
    reports = one("gnss", position_noise_m=3, velocity_noise_m_s=0.05).run(1000)
    assert_normal(reports["position_m"] - (0, 0, RADIUS_M), 3)
    assert_normal(reports["velocity_m_s"], 0.05)
    rack = many("gnss", position_bias_m=2)
    rack.read("eps")
    assert_normal(rack.bus.reports["gnss"]["position_m"] - (0, 0, RADIUS_M), 2)


@pytest.mark.parametrize(
    ("field", "value", "status"),
    [
        ("r_m", RADIUS_M * toward(109.9), Status.VALID),
        ("r_m", RADIUS_M * toward(110.1), Status.NO_SIGNAL),
        ("r_m", 42e6 * toward(0), Status.NO_SIGNAL),
        ("omega_body_rad_s", np.radians([0, 9.9, 0]), Status.VALID),
        ("omega_body_rad_s", np.radians([0, 10.1, 0]), Status.TOO_FAST),
    ],
)
def test_where_it_has_a_fix(field, value, status):
    rack = one("gnss", half_field_of_view_deg=110)
    rack.truth[field] = value
    assert rack.read()["status"] == status


def test_there_is_no_fix_at_the_moon():
    rack = Rack({"unit": sheet("gnss")}, environment={"central_body": "moon"})
    assert rack.read()["status"] == Status.NO_SIGNAL
