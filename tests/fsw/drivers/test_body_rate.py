import math

from pytest import approx

from tests.fsw.drivers.driver_rig import Vehicle
from tests.hil.devices.device_rig import sheet


def test_the_rate_is_the_mean_of_the_valid_gyros_through_a_one_second_filter():
    vehicle = Vehicle({"a": sheet("gyro"), "b": sheet("gyro")})
    vehicle.run()
    vehicle.devices.inject("a", "biased", bias_deg_s=-4)
    vehicle.run(1)
    assert vehicle.read("sensors.max_rate_deg_s") == approx(2 * (1 - 1 / math.e), rel=1e-4)
    vehicle.devices.inject("b", "dead")
    vehicle.run(15)
    assert vehicle.read("sensors.max_rate_deg_s") == approx(4, rel=1e-4)
    vehicle.devices.inject("a", "dead")
    vehicle.run(1)
    assert math.isnan(vehicle.read("sensors.max_rate_deg_s"))
