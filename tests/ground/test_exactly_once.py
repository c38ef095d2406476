"""Commands through the Link app, the radio channel and the ground, with all that can go wrong."""

import asyncio

import pytest

from flatsat_core.link.frames.tc import FrameType, TcFormat, TcFrame
from fsw.app import App, command
from ground.errors import CommandLost
from tests.ground.ground_rig import Rig, equatorial_mission


def counting_rig(mission=None, **options):
    """A rig, and the list of the numbers that its `tally.add` has been given."""
    executed = []

    class Tally(App):
        rate_hz = 0

        @command
        def add(self, number: int, padding: bytes = b"") -> None:
            executed.append(number)

    return Rig(mission, apps=[Tally], **options), executed


def send_all(ground, count, **arguments):
    return asyncio.gather(*(ground.send("tally.add", number=n, **arguments) for n in range(count)))


async def until(ground, holds):
    while not holds():
        await ground.sleep(0.3)


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in (1, 2, 3, 4))]
)
def test_a_thousand_commands_over_a_fifth_of_frames_lost_and_the_end_of_a_pass(seed):
    rig, executed = counting_rig(seed=seed)
    rig.channel.lose_frames(uplink=0.2, downlink=0.2)

    async def procedure(ground):
        await ground.sleep(750)
        sending = send_all(ground, 1000)
        await ground.wait_loss_of_signal()
        assert 50 < len(executed) < 950
        records = await sending
        assert executed == list(range(1000))
        assert all(record.stage == "completed" for record in records)
        for way in (rig.channel.uplink, rig.channel.downlink):
            assert way.lost / way.sent == pytest.approx(0.2, abs=0.04)
        assert rig.segment.counters["retransmissions"] > 200
        assert rig.read("link.refused.replayed") == rig.segment.counters["refused_replayed"] == 0

    rig.fly(procedure)


@pytest.mark.parametrize("seed", range(3))
def test_resets_and_outages_amid_loss_repeat_no_command_and_drop_none(seed):
    mission = equatorial_mission(link={"tc_frame_length": 64})
    rig, executed = counting_rig(mission, seed=seed)
    rig.channel.lose_frames(uplink=0.2, downlink=0.2)

    async def procedure(ground):
        sending = send_all(ground, 80, padding=bytes(40))  # three frames each
        for done in range(5, 80, 5):
            await until(ground, lambda done=done: len(executed) >= done)
            rig.computer.reset("watchdog")
            if done % 20 == 0:
                rig.channel.impose_outage(3)
        await sending
        assert executed == list(range(80))

    rig.fly(procedure)


def test_a_reset_in_mid_retransmission_raises_an_alert_and_costs_no_command():
    rig, executed = counting_rig(duration_s=1000)

    async def procedure(ground):
        await ground.wait_dump()
        await ground.sleep(5)
        rig.deaf = True
        first = asyncio.create_task(ground.send("tally.add", number=0))
        await ground.sleep(0.1)
        rig.deaf = False
        second = asyncio.create_task(ground.send("tally.add", number=1))
        await ground.sleep(0.1)
        rig.deaf = True
        await until(ground, lambda: rig.segment.counters["retransmissions"])
        rig.computer.reset("watchdog")  # which clears the FARM's Retransmit flag
        await until(ground, lambda: rig.segment.counters["cop1_alerts"])
        rig.deaf = False
        await asyncio.gather(first, second)
        assert executed == [0, 1]

    rig.fly(procedure)


def test_a_lockout_is_cleared_and_costs_no_command():
    rig, executed = counting_rig(duration_s=1000)

    async def procedure(ground):
        sending = send_all(ground, 100)
        await until(ground, lambda: len(executed) > 30)
        farm = rig.computer.apps["link"]._end.farm
        farm.receive(TcFrame(42, 0, FrameType.AD, (farm.vr + 128) % 256, b"x"))
        await sending
        assert executed == list(range(100))
        assert rig.segment.counters["cop1_alerts"] == 1

    rig.fly(procedure)


@pytest.mark.parametrize("arrived", [True, False])
def test_a_command_of_unknown_fate_is_not_sent_again(arrived):
    rig, executed = counting_rig(duration_s=1000)

    async def procedure(ground):
        await ground.wait_dump()
        await ground.sleep(5)
        rig.deaf = not arrived
        rig.channel.lose_frames(downlink=1)
        sending = asyncio.create_task(ground.send("tally.add", number=0))
        await ground.sleep(2)
        rig.computer.apps["link"]._end.farm.vr += 40
        rig.computer.apps["link"]._end.set_locked(True)
        rig.deaf = False
        rig.channel.lose_frames()
        if arrived:
            assert "acknowledged" not in (await sending).stages  # the stores have its reports
        else:
            with pytest.raises(CommandLost, match="whether it ran is not known"):
                await sending
        await ground.send("tally.add", number=1)
        assert executed == [0] * arrived + [1]

    rig.fly(procedure)


@pytest.mark.parametrize("seed", range(3))
def test_each_answer_finds_its_command_whatever_frames_are_lost(seed):
    handling = {"reports": {"off": {"parameters": ["bread_oven"], "enabled": False}}}
    mission = equatorial_mission(data_handling=handling, link={"frame_length": 100})
    rig = Rig(mission, seed=seed)
    rig.channel.lose_frames(downlink=0.2)
    names = ["bread_oven.gain", "bread_oven.zones", "bread_oven.rest"] * 20

    async def ask(ground, name):
        return list((await ground.send("parameters.report", parameter=name)).answer)

    async def procedure(ground):
        answers = await asyncio.gather(*(ask(ground, name) for name in names))
        assert [[row["parameter"] for row in rows] for rows in answers] == [[n] for n in names]

    rig.fly(procedure)


def test_a_pass_that_begins_in_the_waterfall_of_both_codes():
    mission = equatorial_mission()
    weak = {"loss_db": 23.0, "noise_temperature_k": 40_000.0}
    radio = mission.devices["radio"].model_copy(update=weak)
    rig, executed = counting_rig(
        mission.model_copy(update={"devices": mission.devices | {"radio": radio}}), duration_s=1000
    )

    async def procedure(ground):
        await send_all(ground, 100)
        await ground.wait_dump()
        assert executed == list(range(100))
        counters = rig.segment.counters
        assert min(counters[name] for name in ("uncorrectable_frames", "corrected_symbols")) > 0
        assert min(map(rig.read, ("link.uplink.damaged", "link.corrected_bits"))) > 0
        assert counters["damaged_packets"] == counters["refused_altered"] == 0

    rig.fly(procedure)


def test_a_radio_may_carry_frames_without_coding(monkeypatch):
    monkeypatch.setattr("hil.radio_channel._End.coded", False)
    rig, executed = counting_rig(duration_s=1000)

    async def procedure(ground):
        await send_all(ground, 3)
        assert executed == [0, 1, 2]
        assert TcFormat().unpack(rig.cltus[0]).spacecraft == 42

    rig.fly(procedure)


@pytest.mark.parametrize(
    "link",
    [
        {"security": {"enabled": False}},
        {"security": {"encrypt": False, "mask": "minimal", "secure_control": False}},
        {"rs_depth": 0, "fecf": False, "randomise": False, "frame_length": 2048},
        {"tc_fecf": False, "tc_randomise": False, "segment_header": False, "cop1": {"window": 1}},
    ],
)
def test_each_option_of_the_link_carries_commands(link):
    rig, executed = counting_rig(equatorial_mission(link=link), duration_s=1000)
    rig.channel.lose_frames(uplink=0.1, downlink=0.1)

    async def procedure(ground):
        await send_all(ground, 20)
        assert executed == list(range(20))

    rig.fly(procedure)
