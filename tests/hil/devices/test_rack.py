from tests.hil.devices.device_rig import Rack, sheet

GYRO = sheet("gyro", angle_random_walk_deg_sqrt_h=1, bias_deg_h=10)
EPS = sheet("eps", voltage_noise_v=0.1, current_noise_a=0.1, temperature_bias_c=1)


def test_the_seed_fixes_every_byte():
    first, again, other = (Rack({"unit": GYRO}, seed).run(20).tobytes() for seed in (1, 1, 2))
    assert first == again != other


def test_adding_devices_changes_no_other_noise():
    few = {"eps": EPS, "unit": GYRO}
    more = {"ahead": GYRO, "compass": sheet("magnetometer", noise_nt=5)} | few
    assert Rack(few).run(20).tobytes() == Rack(more).run(20).tobytes()
    assert Rack(more).run(20).tobytes() != Rack(more).run(20, "ahead").tobytes()
    before, after = Rack(few).run(20, "eps"), Rack(more).run(20, "eps")
    for field in ("battery_v", "battery_a", "load_w", "temperature_c"):
        assert (before[field] == after[field]).all()
    assert (before["switch_a"][:, 1] == after["switch_a"][:, 3]).all()
