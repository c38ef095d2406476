import numpy as np
import pytest
from pytest import approx

from flatsat_core.link.device_messages import Status
from tests.hil.devices.device_rig import AU_M, assert_normal, many, one, toward


@pytest.mark.parametrize(
    ("off_axis_deg", "sunlit", "status"),
    [
        (49.9, 1, Status.VALID),
        (50.1, 1, Status.NO_SIGNAL),
        (180, 1, Status.NO_SIGNAL),
        (0, 0.51, Status.VALID),
        (0, 0.49, Status.NO_SIGNAL),
    ],
)
def test_it_needs_half_the_sun_in_its_field(off_axis_deg, sunlit, status):
    rack = one("sun_sensor", boresight=[0, 0, 1], half_field_of_view_deg=50)
    rack.truth["sun_m"] = rack.truth["r_m"] + AU_M * toward(off_axis_deg)
    rack.truth["sunlit"] = sunlit
    report = rack.read()
    assert report["status"] == status
    assert report["direction"] == approx(toward(off_axis_deg) * (status == Status.VALID))


def test_noise_and_bias_are_angles_across_the_sun_line():
    assert_normal(np.degrees(one("sun_sensor", noise_deg=0.2).run(1500)["direction"][:, :2]), 0.2)
    rack = many("sun_sensor", bias_deg=0.3)
    rack.read("eps")
    assert_normal(np.degrees(rack.bus.reports["sun_sensor"]["direction"][:, :2]), 0.3)


def test_steps():
    rack = one("sun_sensor", boresight=[0, 0, 1], resolution_deg=1)
    rack.truth["sun_m"] = rack.truth["r_m"] + AU_M * toward(2.4)
    assert np.degrees(rack.read()["direction"][0]) == approx(2, abs=0.02)
