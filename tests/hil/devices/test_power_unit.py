from pytest import approx

from tests.hil.devices.device_rig import Rack, assert_normal, sheet


def meters(**keys):
    rack = Rack({"eps": sheet("eps", **keys)})
    for field, value in {"battery_v": 8.04, "battery_a": -1.26, "charge": 0.75}.items():
        rack.truth[field] = value
    rack.truth["array_w"], rack.truth["load_w"], rack.truth["arrays_stowed"] = 16.08, 24.12, 2
    rack.truth["switch_w"][0], rack.truth["temperature_c"][:2] = 4.02, (20.3, -5.1)
    return rack


def test_steps():
    steps = {"voltage_resolution_v": 0.1, "current_resolution_a": 0.1}
    report = meters(temperature_resolution_c=0.5, **steps).read("eps")
    fields = ["battery_v", "battery_a", "charge", "array_w", "load_w", "arrays_stowed"]
    assert report[fields].item() == approx((8, -1.3, 0.75, 16, 24, 2))
    assert report["switch_a"][0] == approx(0.5)
    assert report["temperature_c"][:3].tolist() == [20.5, -5, 0]


def test_noise():
    rack = meters(voltage_noise_v=0.02, current_noise_a=0.01, temperature_noise_c=0.3)
    reports = rack.run(1000, "eps")
    assert_normal(reports["battery_v"], 0.02, mean=8.04)
    assert_normal(reports["battery_a"], 0.01, mean=-1.26)
    assert_normal(reports["switch_a"][:, 0], 0.01, mean=0.5)
    assert_normal(reports["temperature_c"][:, 1], 0.3, mean=-5.1)


def test_a_biased_charge_stays_between_empty_and_full():
    assert meters(charge_bias=1e6).read("eps")["charge"] in (0, 1)


def test_switches_latch_and_a_dead_unit_leaves_them_as_they_are():
    rack = Rack({"unit": sheet("gyro", on_at_boot=False)})
    assert rack.read("eps")["switch_on"][:2].tolist() == [1, 0]
    rack.switch("unit", True)
    assert rack.run(100, "eps")[-1]["switch_on"][:2].tolist() == [1, 1]
    rack.devices.inject("eps", "dead")
    rack.switch("unit", False)
    assert rack.truth["switch_on"][:2].tolist() == [1, 1]
