import numpy as np
import pytest
from pytest import approx

from flatsat_core.link.device_messages import Status
from tests.hil.devices.device_rig import AU_M, RADIUS_M, assert_normal, many, one, toward

EDGES = [(-0.05, Status.BLINDED), (0.05, Status.VALID)]


def arcseconds(reports):
    return np.degrees(2 * reports["q_inertial_from_sensor"][..., 1:].astype(float)) * 3600


def test_noise_across_and_about_the_boresight_and_misalignment():
    errors = arcseconds(one("star_tracker", cross_noise_arcsec=2, roll_noise_arcsec=10).run(1500))
    assert_normal(errors[:, :2], 2)
    assert_normal(errors[:, 2], 10)
    rack = many("star_tracker", bias_arcsec=5)
    rack.read("eps")
    assert_normal(arcseconds(rack.bus.reports["star_tracker"]), 5)


def test_steps():
    rack = one("star_tracker", resolution_arcsec=10)
    rack.truth["q_inertial_from_body"][1:] = np.radians(np.array([14, -16, 4]) / 3600) / 2
    assert arcseconds(rack.read()) == approx([10, -20, 0], abs=1e-3)


@pytest.mark.parametrize(("margin_deg", "status"), EDGES)
def test_the_sun_blinds_it_except_in_eclipse(margin_deg, status):
    rack = one("star_tracker", sun_exclusion_deg=35)
    rack.truth["sun_m"] = rack.truth["r_m"] + AU_M * toward(35 + margin_deg)
    assert rack.read()["status"] == status
    rack.truth["sunlit"] = 0
    assert rack.read()["status"] == Status.VALID


@pytest.mark.parametrize(("margin_deg", "status"), EDGES)
def test_the_limb_blinds_it(margin_deg, status):
    rack = one("star_tracker", limb_exclusion_deg=14)
    disc_deg = np.degrees(np.arcsin(6378137 / RADIUS_M))
    rack.truth["r_m"] = -RADIUS_M * toward(disc_deg + 14 + margin_deg)
    assert rack.read()["status"] == status


@pytest.mark.parametrize(("margin_deg", "status"), EDGES)
def test_any_of_the_moon_in_its_field_blinds_it(margin_deg, status):
    rack = one("star_tracker", half_field_of_view_deg=8)
    rack.truth["companion_m"] = rack.truth["r_m"] + 3.84e8 * toward(8 + 0.259 + margin_deg)
    assert rack.read()["status"] == status


def test_it_acquires_after_power_on_and_after_each_obstacle():
    rack = one("star_tracker", acquisition_s=3, max_rate_deg_s=1)
    acquisition = [Status.ACQUIRING] * 30 + [Status.VALID]
    assert rack.run(31)["status"].tolist() == acquisition
    rack.truth["omega_body_rad_s"] = np.radians([0.6, 0.6, 0.6])
    assert rack.read()["status"] == Status.TOO_FAST
    rack.truth["omega_body_rad_s"] = np.radians([0.55, 0.55, 0.55])
    assert rack.run(31)["status"].tolist() == acquisition
    rack.switch("unit", False)
    rack.switch("unit", True)
    assert rack.run(31)["status"].tolist() == acquisition
