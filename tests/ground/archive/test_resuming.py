"""A ground that starts again, judged by what the spacecraft executes."""

import asyncio
from collections import Counter
from unittest.mock import Mock

import pytest

from flatsat_core.link.pus import unpack_tm
from ground.archive import Archive
from ground.archive.resuming import procedure_cut_off
from ground.archive.writer import ArchiveWriter
from ground.sender import sending_as
from tests.ground.archive.archive_rig import ArchiveRig, Killed
from tests.ground.ground_rig import Bell


def queue(rig, *numbers, at_s=None):
    with sending_as("alice"):
        return [rig.control.commander.submit("tally.mark", {"number": n}, at_s) for n in numbers]


async def until_done(rig, within_s=90):
    def done():
        return all(record.done for record in rig.ground.commands if not record.automatic)

    await rig.ground.wait_until(done, within_s=within_s)
    rig.writer.commit()
    return {c.arguments.get("number"): c for c in rig.archive.commands(automatic=False)}


def test_what_was_queued_goes_once_in_order_with_its_arming_sender_and_time_tag(tmp_path):
    rig = ArchiveRig(tmp_path)

    async def steps():
        rig.start()
        ids = [record.id for record in queue(rig, 1, 2)]
        rig.control.commander.submit("arming.arm", {"command": "tally.fire", "uses": 1})
        rig.control.commander.submit("tally.fire", {"number": 3}, key="once")
        queue(rig, 4, at_s=50.0)
        rig.control.commander.withdraw(*queue(rig, 5))
        await rig.kill()
        rig.start()
        await rig.ground.wait_until(lambda: rig.ground.commands[4].stage == "scheduled")
        rig.writer.commit()
        await rig.kill()
        rig.start()
        kept = await until_done(rig)
        assert [(kept[n].id, kept[n].sender) for n in (1, 2)] == [(n, "alice") for n in ids]
        assert kept[4].stages["completed"] == pytest.approx(50.0, abs=0.5)
        assert (kept[5].stage, kept[3].key) == ("cancelled", "once")

    rig.fly(steps)
    assert rig.executed == [1, 2, 3, 4]
    assert (len(rig.archive.runs), rig.archive.run.restarts) == (1, 2)


@pytest.mark.parametrize("sent", [False, True])
def test_one_that_may_have_been_radiated_is_resolved_or_lost_and_never_sent_again(tmp_path, sent):
    rig = ArchiveRig(tmp_path)

    async def steps():
        rig.start()
        queue(rig, 1, 2, 3)
        send, killed = rig.control.link.send, asyncio.Event()

        def die_at_the_second(packet, expedited=False, tag=None):
            fatal = tag and tag.arguments.get("number") == 2
            if sent or not fatal:
                send(packet, expedited, tag)
            if fatal:
                rig.freeze()
                killed.set()
                raise Killed

        rig.control.link.send = die_at_the_second
        await killed.wait()
        await asyncio.sleep(1)
        await rig.stop()
        rig.start()
        kept = await until_done(rig)
        outcome = "completed" if sent else "lost"
        assert [kept[n].stage for n in (1, 2, 3)] == ["completed", outcome, "completed"]

    rig.fly(steps)
    assert rig.executed == ([1, 2, 3] if sent else [1, 3])


def test_the_dump_and_the_alarms_go_on_where_they_stopped(tmp_path):
    rig = ArchiveRig(tmp_path)

    async def steps():
        rig.start()
        rig.oven.flux[0] = 9.0
        await rig.ground.wait_dump(30)
        (alarm,) = rig.segment.alarms
        rig.segment.alarms.acknowledge([alarm.id], "alice", "known")
        stored = rig.writer.packets_stored
        await rig.kill()
        assert rig.archive.run.packets >= stored > 30 and not rig.archive.run.ended
        await asyncio.sleep(20)
        rig.start()
        assert rig.ground.telemetry["bread_oven.flux_w.x"] == 9
        await rig.ground.wait_dump(70)
        rig.oven.flux[0] = 1.0
        await asyncio.sleep(3)

    rig.fly(steps)
    (alarm,) = rig.archive.alarms()
    assert (alarm.count, alarm.acknowledged_by, alarm.open) == (1, "alice", False)
    packets = [p for p in rig.archive.packets() if p.data[:2] != b"\0\0"]
    new = Counter(p.data for p in packets if p.status == "new")
    made = [p for p in rig.generated if unpack_tm(p).service in (3, 5)][:70]
    assert max(new.values()) == 1 and all(packet in new for packet in made)
    assert sum(p.status == "duplicate" for p in packets) < 10
    assert [contact.end_s is not None for contact in rig.archive.contacts()] == [True, True]


@pytest.fixture
def cut_off(tmp_path):
    """An archive whose run was killed with mark 1 radiated, and marks 2 and 3 queued."""
    rig = ArchiveRig(tmp_path)

    async def steps():
        rig.start(bench=None)
        await rig.ground.wait_dump(25)
        rig.deaf = True
        record = rig.control.commander.submit("tally.mark", {"number": 1})
        await rig.ground.wait_until(lambda: record.stage == "radiated")
        queue(rig, 2)
        queue(rig, 3, at_s=45.0)
        await rig.kill()

    rig.fly(steps)
    return rig.path


def test_a_run_whose_time_starts_again_takes_over_the_queue_but_not_the_procedure(cut_off):
    rig = ArchiveRig(cut_off.parent, cut_off.name)

    async def steps():
        rig.start(bench=None, scenario="./elsewhere/test.toml")
        assert procedure_cut_off(rig.writer) == 1
        kept = await until_done(rig)
        assert [kept[n].stage for n in (1, 2, 3)] == ["lost", "completed", "completed"]
        assert queue(rig, 4)[0].id > max(record.id for record in Archive(cut_off, 1).commands())

    rig.fly(steps)
    assert rig.executed == [2, 3]
    assert [run.ended for run in rig.archive.runs] == [False, True]
    assert Archive(cut_off, 1).series("bread_oven.flux_w.x").t_s[-1] < 35
    again = ArchiveRig(cut_off.parent, cut_off.name)

    async def once_more():
        again.start(bench=None)
        assert procedure_cut_off(again.writer) is None
        await until_done(again)

    again.fly(once_more)
    assert again.executed == [4]


def test_another_dictionary_cancels_the_queue_and_each_run_decodes_by_its_own(cut_off):
    class Chime(Bell):
        pass

    rig = ArchiveRig(cut_off.parent, cut_off.name, apps=[Chime])

    async def steps():
        rig.start(bench=None)
        await rig.ground.wait_dump(25)

    rig.fly(steps)
    assert not rig.executed
    assert all("dictionary has changed" in c.failure for c in rig.archive.commands(name="tally.*"))
    first, second = Archive(cut_off, 1), Archive(cut_off, 2)
    assert first.dictionary.hash != second.dictionary.hash == rig.dictionary.hash
    for archive in first, second:
        latest = archive.latest()["commands.dictionary_hash"]
        assert latest.value == archive.dictionary.hash


@pytest.mark.parametrize("death", ["before the ground is made", "in taking over"])
def test_a_run_that_dies_as_it_starts_drops_none_of_the_queue(tmp_path, monkeypatch, death):
    first = ArchiveRig(tmp_path)

    async def queue_up():
        first.start(bench=None)
        first.control.commander.submit("arming.arm", {"command": "tally.fire", "uses": 1})
        first.control.commander.submit("tally.fire", {"number": 1}, at_s=-1.0)
        queue(first, 2, 3)
        await first.kill()

    first.fly(queue_up)
    second, command = ArchiveRig(tmp_path, first.path.name), ArchiveWriter.command

    def die_at_the_last(writer, record, *rest):
        if record.arguments.get("number") == 3:
            raise Killed
        command(writer, record, *rest)

    async def die():
        with monkeypatch.context() as patch, pytest.raises(Killed), second._stack:
            if death == "in taking over":
                patch.setattr(ArchiveWriter, "command", die_at_the_last)
            else:
                patch.setattr("ground.segment.Control", Mock(side_effect=Killed))
            second.start(bench=None)

    second.fly(die)
    third = ArchiveRig(tmp_path, first.path.name)

    async def go_on():
        third.start(bench=None)
        await until_done(third)

    third.fly(go_on)
    assert third.executed == [2, 3]
    # The arming of a command that is cancelled must not go up alone.
    stages = [record.stage for record in third.archive.commands(automatic=False)]
    assert stages == ["cancelled", "cancelled", "completed", "completed"]


def test_what_a_kept_spacecraft_can_no_longer_report_on_is_lost_and_the_rest_waits(tmp_path):
    first = ArchiveRig(tmp_path)

    async def leave_unfinished():
        first.start(bench=None)
        records = [*queue(first, 1, at_s=30.0), *queue(first, 2, at_s=500.0), *queue(first, 3)]
        await first.ground.wait_until(lambda: records[2].done)
        first.control.link.receive = list  # out of contact when the first is released
        (running,) = queue(first, 4)
        running.reach("started", first.ground.now_s)
        first.writer.stage(running, "started", first.ground.now_s)
        await asyncio.sleep(35)

    first.fly(leave_unfinished)
    second = ArchiveRig(tmp_path)

    async def go_on():
        second.start(bench=None, state_kept=True)

    second.fly(go_on)
    stages = {c.arguments["number"]: c.stage for c in second.archive.commands(automatic=False)}
    assert stages == {1: "lost", 2: "scheduled", 4: "lost"}
