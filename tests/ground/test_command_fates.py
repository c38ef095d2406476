"""What a command's record says, and what runs, when commands meet breaks, resets and each other."""

import asyncio

import pytest

from fsw.app import Activity, App, command
from fsw.services.boot import Boot
from ground.errors import CommandFailed, CommandLost, ProcedureTimeout
from tests.ground.ground_rig import Rig, equatorial_mission


class Winch(App):
    rate_hz = 0

    @command
    def wind(self) -> Activity:
        return Activity()


async def settled(ground):
    await ground.wait_dump()
    await ground.sleep(5)


def rings(ground):
    return [event.t_s for event in ground.events if event.name == "bell.rang"]


def test_a_timeout_says_whether_the_command_can_still_run():
    rig = Rig(duration_s=600)

    async def procedure(ground):
        with pytest.raises(ProcedureTimeout, match="withdrawn, and will not run"):
            await ground.send("bell.ring", within_s=1)
        await settled(ground)
        rig.deaf = True
        with pytest.raises(ProcedureTimeout, match="may still run, even in a later pass"):
            await ground.send("bell.ring", within_s=5)
        rig.deaf = False
        await ground.wait_event("bell.rang", within_s=30)

    rig.fly(procedure)


def test_a_command_that_a_reset_cuts_short_is_lost_and_not_awaited_for_ever():
    rig = Rig(apps=[Winch, Boot], duration_s=600)

    async def procedure(ground):
        await settled(ground)
        winding = asyncio.create_task(ground.send("winch.wind", within_s=100))
        await ground.sleep(5)
        await ground.send("boot.reset", arm=True)
        with pytest.raises(CommandLost, match="the computer was reset"):
            await winding
        with pytest.raises(ProcedureTimeout, match="it was started"):
            await ground.send("winch.wind", within_s=60)
        assert rig.segment.counters["lost_frames"] == rig.segment.counters["frame_gaps"] == 0

    rig.fly(procedure)


@pytest.mark.parametrize("overtaken", [False, True])
def test_a_break_between_an_arming_and_its_command(overtaken):
    rig = Rig(duration_s=700)
    transmit = rig.channel.ground.transmit

    def one_frame_only(data):
        transmit(data)
        rig.deaf = True

    async def procedure(ground):
        await settled(ground)
        rig.channel.ground.transmit = one_frame_only
        moving = asyncio.create_task(ground.send("bread_oven.move", to="open", arm=True))
        await ground.sleep(70)
        rig.channel.ground.transmit, rig.deaf = transmit, False
        if overtaken:
            await ground.send("bell.ring")
            with pytest.raises(CommandFailed, match=r"did not run.*arming had ended"):
                await moving
        else:
            await moving
        assert rig.read("arming.refusals") == 1
        assert (rig.read("bread_oven.door") == "open") != overtaken

    rig.fly(procedure)


def test_a_time_tag_behind_a_step_of_the_clock_is_written_for_the_new_setting():
    async def procedure(ground):
        await settled(ground)
        at_s = round(ground.now_s) + 60
        step = ground.send("time.adjust", by_s=30, arm=True)
        _, slot = await asyncio.gather(step, ground.schedule(at_s, "bell.ring"))
        await ground.wait_completion(slot)
        assert rings(ground) == [pytest.approx(at_s, abs=0.01)]

    Rig(duration_s=600).fly(procedure)


@pytest.mark.parametrize("loss", [0, 0.4])
def test_records_follow_a_deletion_that_goes_up_among_insertions(loss):
    rig = Rig(equatorial_mission(link={"frame_length": 100}), duration_s=900)

    async def procedure(ground):
        await settled(ground)
        rig.channel.lose_frames(downlink=loss)
        at_s = ground.now_s + 3000
        calls = [ground.schedule(at_s, "bell.ring") for _ in range(8)]
        calls.insert(4, ground.send("schedule.reset", arm=True))
        await asyncio.gather(*calls, return_exceptions=True)
        rig.channel.lose_frames()
        await ground.wait_dump()
        stages = [record.stage for record in ground.commands if record.at_s]
        assert stages == 4 * ["cancelled"] + 4 * ["scheduled"]

    rig.fly(procedure)


def test_a_time_tag_from_an_earlier_run_is_not_taken_for_a_command_of_this_one():
    async def first(ground):
        await ground.schedule(450, "bread_oven.set_band", zone="top", low_c=50)

    async def second(ground):
        record = await ground.send("bell.ring")
        stages = dict(record.stages)
        await ground.wait_dump(460)
        assert rig.read("commands.failed") == 1
        assert record.stages == stages

    rig = Rig(duration_s=500)
    rig.fly(first)
    rig = Rig(duration_s=500, media=rig.media)
    rig.fly(second)


def test_a_report_that_queues_behind_a_burst_of_events_is_not_given_up():
    rig = Rig(equatorial_mission(downlink_bit_s=2e4), duration_s=600)

    async def procedure(ground):
        await settled(ground)
        rig.computer.apps["files"].store.write("a", bytes(100_000))
        await ground.send("transfers.downlink", path="a")
        while rig.computer.apps["link"]._path.live_backlog_s() < 28:
            rig.computer.apps["bell"].ring()
        record = await ground.send("test.ping")
        assert ground.now_s - record.t_s > 35

    rig.fly(procedure)


def test_commands_overtake_an_upload_without_starving_it():
    mission = equatorial_mission(files={"retry_limit": 4})

    async def procedure(ground):
        await settled(ground)
        upload = asyncio.create_task(ground.upload(bytes(40_000), "a"))
        await ground.sleep(3)
        await ground.send("bell.ring", within_s=5)
        await asyncio.gather(upload, *(ground.send("test.ping") for _ in range(600)))

    Rig(mission, duration_s=900).fly(procedure)


def test_files_move_while_telemetry_is_made_faster_than_it_can_be_sent():
    handling = {"reports": {"all": {"parameters": ["link", "commands"], "period_s": 0.5}}}
    link = {"frame_length": 223, "rs_depth": 1}
    mission = equatorial_mission(downlink_bit_s=2000, link=link, data_handling=handling)

    async def procedure(ground):
        await ground.upload(bytes(2000), "a")
        assert await ground.download("a") == bytes(2000)

    Rig(mission, duration_s=900).fly(procedure)


def test_an_event_of_the_first_cycle_is_not_too_old_for_a_wait_since_then():
    async def procedure(ground):
        assert (await ground.wait_event("boot.started", since_s=0)).t_s < 0

    Rig(equatorial_mission(clock={"drift_ppm": 30}), apps=[Boot], duration_s=400).fly(procedure)
