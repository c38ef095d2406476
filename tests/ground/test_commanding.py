import asyncio
from datetime import timedelta

import pytest

from flatsat_core.errors import InputError
from flatsat_core.link.pus import unpack_tc
from ground.errors import CommandFailed, ProcedureTimeout
from tests.ground.ground_rig import FIRST_AOS_S, SECOND_AOS_S, Rig, equatorial_mission


def functions(rig):
    return [packet for packet in rig.radiated if unpack_tc(packet).service == 8]


def test_a_command_waits_for_contact_and_passes_every_stage():
    rig = Rig()

    async def procedure(ground):
        command = await ground.send("bread_oven.set_band", zone="top", low_c=5)
        stages = ["queued", "radiated", "acknowledged", "accepted", "started", "completed"]
        assert list(command.stages) == stages
        assert command.stages["radiated"] < command.stages["acknowledged"] <= ground.now_s
        assert command.stages["radiated"] < command.stages["completed"] <= ground.now_s
        assert command.stages["queued"] == 0
        assert command.stages["radiated"] == pytest.approx(FIRST_AOS_S, abs=30)
        assert command.text == "bread_oven.set_band zone=top low_c=5.0 high_c=30.0"
        assert rig.oven.bands == {"top": (5, 30)}
        assert rig.channel.uplink.lost == 0

    rig.fly(procedure)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda g: g.send("bell.rign"), "did you mean bell.ring"),
        (lambda g: g.send("bell.ring", pich=1), "did you mean pitch"),
        (lambda g: g.send("bread_oven.move", to="opne"), "did you mean open"),
        (lambda g: g.send("bell.ring", within_s=-1), "within_s"),
        (lambda g: g.schedule(0, "bell.ring"), "is past"),
        (lambda g: g.schedule("noon", "bell.ring"), "at_s"),
    ],
)
def test_a_bad_command_is_refused_at_once(call, message):
    async def procedure(ground):
        with pytest.raises(InputError, match=message):
            await call(ground)
        assert (ground.now_s, len(ground.commands)) == (0, 0)

    Rig(duration_s=10).fly(procedure)


def test_failures_carry_the_on_board_reason_and_answers_their_rows():
    rig = Rig()

    async def procedure(ground):
        with pytest.raises(CommandFailed) as failure:
            await ground.send("bread_oven.set_band", zone="top", low_c=50)
        assert failure.value.reason == "low_c must be below high_c"
        command = await ground.send("parameters.report", parameter="bread_oven.gain")
        assert command.answer == [{"parameter": "bread_oven.gain", "value": 2.0}]
        assert ground.telemetry["bread_oven.gain"] == 2.0
        command = await ground.send("bell.ring", {"within_s": 3}, within_s=5)
        assert command.arguments["within_s"] == 3

    rig.fly(procedure)


def test_a_command_that_times_out_in_the_queue_is_never_sent():
    rig = Rig()

    async def procedure(ground):
        with pytest.raises(ProcedureTimeout, match=r"bell.ring.*queued.*next pass is over site_0"):
            await ground.send("bell.ring", within_s=10)
        await ground.wait_dump()
        assert ground.commands[0].stage == "cancelled"
        assert not functions(rig)

    rig.fly(procedure)


def test_a_lost_command_is_repeated_until_it_arrives_and_runs_once():
    rig = Rig()

    async def procedure(ground):
        await ground.wait_dump()
        rig.deaf = True
        sending = asyncio.create_task(ground.send("bell.ring"))
        await ground.sleep(200)
        assert ground.commands[-1].stage == "radiated"
        rig.deaf = False
        await sending
        await ground.sleep(60)
        assert [event.name for event in ground.events].count("bell.rang") == 1
        assert rig.segment.counters["retransmissions"] > 10
        assert rig.segment.counters["cop1_alerts"] == 0

    rig.fly(procedure)


@pytest.mark.parametrize("arrives", [True, False])
def test_the_next_contact_settles_a_command_that_a_break_left_in_doubt(arrives):
    rig = Rig()

    async def procedure(ground):
        await ground.wait_dump()
        await ground.sleep(0.8 - ground.now_s % 1 + 1)
        rig.deaf = not arrives
        sending = asyncio.create_task(ground.send("bell.ring"))
        await ground.sleep(0.1)
        rig.powered = rig.deaf = False
        await ground.sleep(100)
        assert not sending.done()
        rig.powered = True
        command = await sending
        assert (command.stages["completed"] < ground.now_s - 100) == arrives
        assert [event.name for event in ground.events].count("bell.rang") == 1

    rig.fly(procedure)


def test_time_tagged_commands_end_from_stored_telemetry():
    rig = Rig()

    async def procedure(ground):
        when = rig.mission.epoch + timedelta(seconds=3000)
        good = await ground.schedule(when, "bread_oven.move", to="open", arm=True)
        bad = await ground.schedule(3100, "bread_oven.set_band", zone="top", low_c=50)
        unwanted = await ground.schedule(3200, "bread_oven.move", to="shut", arm=True)
        await ground.send("schedule.delete", apid=1, sequence_count=unwanted.sequence_count)
        assert (good.stage, bad.stage, unwanted.stage) == ("scheduled", "scheduled", "cancelled")
        await ground.wait_completion(good)
        assert good.stages["completed"] == pytest.approx(3000, abs=0.01)
        assert ground.now_s == pytest.approx(SECOND_AOS_S, abs=60)
        with pytest.raises(CommandFailed, match="low_c must be below"):
            await ground.wait_completion(bad)
        assert ground.telemetry["bread_oven.door"] == "open"

    rig.fly(procedure)


def test_a_time_tag_that_passes_in_the_queue_is_refused_on_board():
    async def procedure(ground):
        with pytest.raises(CommandFailed, match="its time passed"):
            await ground.schedule(100, "bell.ring")

    Rig().fly(procedure)


def test_no_command_is_lost_in_a_handover():
    rig = Rig(equatorial_mission(longitudes_deg=(-65, -50)))

    async def procedure(ground):
        await ground.wait_contact()
        await ground.wait_loss_of_signal()
        await ground.send("bell.ring", within_s=30)
        await ground.wait_loss_of_signal()
        first, second = ground.contacts
        assert (first.station, second.station) == ("site_0", "site_1")
        assert 0 < second.start_s - first.end_s < 10
        assert rig.channel.uplink.lost == 0

    rig.fly(procedure)
