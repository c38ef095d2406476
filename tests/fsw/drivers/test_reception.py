import pytest

from tests.fsw.drivers.driver_rig import Computer, Vehicle
from tests.hil.devices.device_rig import sheet


def flags(vehicle):
    return vehicle.read("sensors.valid.unit"), vehicle.read("sensors.stale.unit")


@pytest.mark.parametrize("rate_hz", [0.5, 2, 10])
def test_a_unit_is_stale_at_its_third_missing_report_and_returns_with_its_next(rate_hz):
    vehicle = Vehicle({"unit": sheet("gyro", rate_hz=rate_hz)})
    vehicle.run()
    vehicle.devices.inject("unit", "dead")
    vehicle.run(3 / rate_hz - 0.1)
    assert (flags(vehicle), vehicle.events()) == ((True, False), [])
    vehicle.run()
    assert (flags(vehicle), vehicle.events()) == ((False, True), [("sensors.went_stale", "unit")])
    vehicle.run(10)
    vehicle.devices.clear("unit", "dead")
    vehicle.run()
    assert (flags(vehicle), vehicle.events()) == ((True, False), [("sensors.returned", "unit")])


def test_a_unit_that_is_switched_off_is_stale_without_an_alarm():
    vehicle = Vehicle({"unit": sheet("gyro", on_at_boot=False)})
    for on in (True, False, True):
        vehicle.run(2.3)
        assert flags(vehicle) == (not on, on)
        vehicle.execute("power.switch", name="unit", on=on)
    vehicle.run(2)
    assert (vehicle.events(), vehicle.read("sensors.missed_reports")) == ([], 0)


def test_a_unit_that_never_starts_raises_the_alarm():
    vehicle = Vehicle({"unit": sheet("gyro")})
    vehicle.devices.inject("unit", "dead")
    vehicle.run(1)
    assert vehicle.events() == [("sensors.went_stale", "unit")]


def test_gaps_are_counted_across_the_wrap():
    computer = Computer({"unit": sheet("gyro")})
    for sequence in (65531, 65533, 65535, 1, 4):
        computer.wires.reports["gyro"]["sequence"] = sequence
        computer.run()
    assert computer.read("sensors.missed_reports") == 4
