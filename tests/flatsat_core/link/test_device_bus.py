from itertools import pairwise

from flatsat_core.link.device_bus import DeviceBus


def test_every_device_has_a_slot_of_its_own_that_views_the_bytes(horus):
    bus = DeviceBus(horus)
    assert bus.reports.spans.keys() == horus.devices.keys()
    assert all(a.stop <= b.start for a, b in pairwise(bus.reports.spans.values()))
    bus.commands["wheel"][1] = (0x0102, 0, 1.0)
    assert bus.commands.bytes[bus.commands.spans["wheel_2"]].hex() == "020100000000803f"
    assert bus.commands.words[bus.commands.sequence_word("wheel_2")] == 0x0102
    assert bus.commands.sequence_word("gyro_1") == -1
