from collections import Counter

import pytest

from ground import telemetry
from tests.ground.ground_rig import Rig, equatorial_mission


def assert_every_second_is_there_once(ground, until_s):
    samples = [sample for sample in ground.history("bread_oven.steps") if sample.t_s <= until_s]
    assert samples == [(t_s, t_s + 1) for t_s in range(until_s + 1)]


def test_all_that_was_stored_comes_down_and_little_of_it_twice():
    rig = Rig()

    async def procedure(ground):
        await ground.wait_dump(7000)
        assert len(ground.contacts) == 3
        assert_every_second_is_there_once(ground, 7000)
        assert set(rig.generated[:7000]) <= set(rig.received)
        repeats = sum(count - 1 for count in Counter(rig.received).values())
        assert rig.segment.counters["duplicate_packets"] == repeats < 50
        assert rig.segment.warnings == []

    rig.fly(procedure)


def test_a_broken_dump_resumes_and_stored_values_never_replace_newer_ones():
    rig = Rig(equatorial_mission(downlink_bit_s=4000))
    seen = []

    async def procedure(ground):
        await ground.wait_contact()
        for _ in range(2):
            await ground.sleep(25)
            assert 20 < len(ground.history("bread_oven.steps")) < ground.now_s - 20
            rig.powered = False
            await ground.sleep(3)
            rig.powered = True
        while ground.now_s < 450:
            seen.append(ground.telemetry["bread_oven.steps"])
            await ground.sleep(0.1)
        await ground.wait_dump(within_s=5)
        assert seen == sorted(seen)
        assert len(ground.contacts) == 3
        assert_every_second_is_there_once(ground, 449)
        assert rig.segment.counters["duplicate_packets"] < 100

    rig.fly(procedure)


def test_a_damaged_stored_packet_is_fetched_again():
    rig = Rig()
    transmit = rig.channel.flight.transmit
    damaged = []

    def noisy(packet):
        if not damaged and packet == rig.generated[100]:
            damaged.append(packet)
            packet = packet[:25] + bytes([packet[25] ^ 1]) + packet[26:]
        transmit(packet)

    rig.channel.flight.transmit = noisy

    async def procedure(ground):
        await ground.wait_dump(300, within_s=400)
        assert_every_second_is_there_once(ground, 300)
        assert rig.segment.counters["damaged_packets"] == 1
        assert "checksum" in rig.segment.warnings[0]

    rig.fly(procedure)


def test_history_keeps_the_newest(monkeypatch):
    monkeypatch.setattr(telemetry, "HISTORY_SAMPLES", 64)
    rig = Rig()

    async def procedure(ground):
        await ground.wait_dump(300)
        times_s = [t_s for t_s, _ in ground.history("bread_oven.steps")]
        assert times_s == [times_s[0] + n for n in range(64)]
        assert times_s[-1] == pytest.approx(ground.now_s, abs=2)
        assert rig.segment.counters["dropped_reports"] > 200

    rig.fly(procedure)
