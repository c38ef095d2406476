import asyncio
from collections import Counter

import pytest

from ground import telemetry
from ground.gaps import Place
from tests.ground.ground_rig import Rig, equatorial_mission


def assert_every_second_is_there_once(ground, until_s):
    # Times come from the ground's correlation of the clock, so they are not whole.
    samples = [(round(t_s, 1), steps) for t_s, steps in ground.history("bread_oven.steps")]
    assert samples[: until_s + 1] == [(t_s, t_s + 1) for t_s in range(until_s + 1)]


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
    rig = Rig(equatorial_mission(downlink_bit_s=4000, link={"frame_length": 223, "rs_depth": 1}))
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
    link = rig.computer.apps["link"]
    transmit = link.transmit
    damaged = []

    def noisy(packet, stream):
        if not damaged and packet == rig.generated[100]:
            damaged.append(packet)
            packet = packet[:25] + bytes([packet[25] ^ 1]) + packet[26:]
        transmit(packet, stream)

    link.transmit = noisy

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
        assert times_s == pytest.approx([times_s[0] + n for n in range(64)], abs=0.01)
        assert times_s[-1] == pytest.approx(ground.now_s, abs=2)
        assert rig.segment.counters["dropped_reports"] > 200

    rig.fly(procedure)


@pytest.mark.parametrize("seed", range(3))
def test_lost_frames_are_made_good_without_sending_everything_again(seed):
    rig = Rig(equatorial_mission(longitudes_deg=(95,)), duration_s=3600, seed=seed)
    rig.channel.lose_frames(uplink=0.2, downlink=0.2)

    async def procedure(ground):
        await ground.wait_dump(3100)
        assert_every_second_is_there_once(ground, 3100)
        assert rig.segment.counters["lost_frames"] > 30
        assert sum(map(len, rig.received)) < 2 * sum(map(len, rig.generated))

    rig.fly(procedure)


def test_what_no_store_holds_is_given_up_though_frames_are_being_lost():
    reports = {"all": {"parameters": ["bread_oven"]}, "unkept": {"parameters": ["commands"]}}
    stores = {"tiny": {"capacity_kib": 8, "holds": ["housekeeping"]}}
    mission = equatorial_mission(data_handling={"reports": reports, "stores": stores})
    rig = Rig(mission, duration_s=1000)
    rig.channel.lose_frames(downlink=0.2)

    async def procedure(ground):
        await ground.wait_dump(400, within_s=500)
        seconds = [round(t_s) for t_s, _ in ground.history("bread_oven.steps")]
        assert seconds[0] > 100
        assert set(range(300, 400)) <= set(seconds)

    rig.fly(procedure)


def test_commands_go_on_being_reported_throughout_a_long_dump():
    handling = {"reports": {"all": {"parameters": ["bread_oven", "link"], "period_s": 0.5}}}
    rig = Rig(equatorial_mission(longitudes_deg=(0,), data_handling=handling), duration_s=1600)

    async def procedure(ground):
        await ground.wait_contact()
        await ground.sleep(10)
        pings = []
        for _ in range(30):
            pings.append(asyncio.create_task(ground.send("test.ping", within_s=4)))
            await ground.sleep(0.5)
        assert rig.control.dumper.replaying
        await asyncio.gather(*pings)

    rig.fly(procedure)


def test_a_reset_restarts_the_counts_and_loses_nothing():
    rig = Rig(duration_s=1000)

    async def procedure(ground):
        await ground.wait_dump()
        for _ in range(3):
            await ground.sleep(7.2)
            rig.computer.reset("watchdog")
        await ground.sleep(1)
        made = list(rig.generated)
        await ground.wait_dump(within_s=30)
        assert set(made) <= set(rig.received)
        assert rig.segment.counters["retrievals"] < 12

    rig.fly(procedure)


def test_a_retrieval_proves_nothing_of_a_later_setting_of_the_clock_that_shows_the_same_times():
    async def procedure(ground):
        dumper, era_s = rig.control.dumper, 2.0**32

        def hear(stamp, count, stored=False):
            dumper.is_new(Place(stamp, count), 1, 2000, stored, 0.0)

        # Packet 2 is missing at 102 s and, after a step back, packet 5 at 100 s.
        before, after = [(101, 1), (103, 3)], [(era_s + 99, 4), (era_s + 102, 6)]
        dumper.gaps.newest = Place(100, 0)
        for packet in before:
            hear(*packet)
        dumper.step(0.0)
        for packet in after:
            hear(*packet)
        retrieval = ground.commands[-1]
        retrieval.reach("started", 0.0)
        dumper.note_loss()
        for packet in (*before, after[1]):
            hear(*packet, stored=True)
        retrieval.reach("completed", 0.0)
        dumper.step(1.0)
        assert dumper.gaps.open[-1].after == after[0]
        assert "events" in dumper.gaps.open[-1].stores

    rig = Rig(duration_s=10)
    rig.fly(procedure)


def test_the_shortest_frames_keep_up_with_their_own_losses():
    link = {"frame_length": 64, "rs_depth": 1, "tc_frame_length": 64}
    rig = Rig(equatorial_mission(link=link), duration_s=900)
    rig.channel.lose_frames(uplink=0.1, downlink=0.1)

    async def procedure(ground):
        await ground.wait_dump(400)

    rig.fly(procedure)


def test_a_run_whose_clock_was_stepped_in_an_earlier_one_does_not_dump_for_ever():
    async def first(ground):
        rig.computer.apps["time"].adjust(1)
        await ground.sleep(1)

    async def second(ground):
        await ground.wait_dump(300, within_s=400)

    rig = Rig(duration_s=10)
    rig.fly(first)
    rig = Rig(equatorial_mission(link={"frame_length": 400}), duration_s=500, media=rig.media)
    rig.channel.lose_frames(downlink=0.2)
    rig.fly(second)
