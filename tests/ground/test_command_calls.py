from datetime import timedelta

import pytest

from flatsat_core.errors import InputError
from ground.errors import CommandFailed, ProcedureTimeout
from tests.fsw.computer_rig import Door
from tests.ground.ground_rig import Rig

MOVE = "bread_oven.move"


def rings(ground):
    return [(round(e.t_s), e.fields["pitch"]) for e in ground.events if e.name == "bell.rang"]


def test_a_hazardous_command_fails_unless_armed_and_says_how():
    async def procedure(ground):
        for call in ground.send(MOVE, to="open"), ground.schedule(900, MOVE, to="open"):
            with pytest.raises(CommandFailed, match=r"not armed.*arm=True.*ground\.arm\(name\)"):
                await call
        await ground.arm(MOVE)
        await ground.send(MOVE, to="open")
        assert rig.oven.position is Door.OPEN
        await ground.wait_completion(await ground.schedule(400, MOVE, to="shut", arm=True))
        assert rig.oven.position is Door.SHUT
        with pytest.raises(InputError, match="not hazardous"):
            await ground.arm("test.ping")

    (rig := Rig()).fly(procedure)


def test_an_arming_does_not_go_up_without_its_command():
    async def procedure(ground):
        with pytest.raises(InputError, match="did you mean open"):
            await ground.send(MOVE, to="opne", arm=True)
        with pytest.raises(ProcedureTimeout):
            await ground.send(MOVE, to="open", arm=True, within_s=5)
        await ground.send("test.ping", arm=True)
        stages = [command.stage for command in ground.commands if not command.automatic]
        assert stages == ["cancelled", "cancelled", "completed"]
        assert rig.read("arming.count") == 0

    (rig := Rig()).fly(procedure)


def test_records_follow_shifts_and_deletions():
    async def procedure(ground):
        a, b, c, d = [await ground.schedule(400 + 20 * n, "bell.ring", pitch=n) for n in range(4)]
        e = await ground.schedule("2030-01-01T00:08:00Z", "bell.ring", pitch=4)
        await ground.shift([a, e], -10)
        await ground.unschedule(b)
        await ground.send("schedule.shift_all", offset_s=timedelta(seconds=5))
        window = {"start": ground.onboard_time(440), "end": ground.onboard_time(450)}
        await ground.send("schedule.delete_window", **window)
        await ground.send("schedule.shift_window", offset_s=30, window="from", start=window["end"])
        with pytest.raises(CommandFailed, match="in the past"):
            await ground.shift(a, -300)
        with pytest.raises(CommandFailed, match="left the schedule, as cancelled"):
            await ground.shift(c, 1)
        assert [(r.stage, r.at_s) for r in (a, d, e)] == [("scheduled", t) for t in (395, 495, 505)]
        await ground.wait_completion(e)
        assert rings(ground) == [(395, 0), (495, 3), (505, 4)]
        assert (b.stage, c.stage) == ("cancelled", "cancelled")

    Rig().fly(procedure)


def test_records_follow_a_step_of_the_clock():
    async def procedure(ground):
        kept, deleted = [await ground.schedule(t_s, "bell.ring") for t_s in (450, 500)]
        await ground.send("time.adjust", by_s=1000, arm=True)
        await ground.send("schedule.delete_window", window="from", start="2030-01-01T00:24:30Z")
        await ground.send("time.adjust", by_s=20, shift_schedule=False, arm=True)
        assert (kept.at_s, deleted.stage) == (430, "cancelled")
        await ground.wait_completion(kept)
        await ground.sleep(100)
        assert rings(ground) == [(430, 440)]

    Rig().fly(procedure)


@pytest.mark.parametrize("pings", [0, 300])
def test_a_sequence_is_loaded_directly_or_as_a_file_and_runs(pings):
    async def procedure(ground):
        steps = [2, ("bell.ring", {"pitch": 1}), 3, timedelta(seconds=4), (MOVE, {"to": "open"})]
        steps += ["bell.ring", *["test.ping"] * pings]
        with pytest.raises(CommandFailed, match="arm=True"):
            await ground.load_sequence("bake", steps)
        checksum = await ground.load_sequence("bake", steps, arm=True, within_s=600)
        check = await ground.send("sequences.check", sequence="bake")
        start = await ground.send("sequences.activate", sequence="bake")
        await ground.wait_event("sequences.finished", sequence="bake", within_s=60)
        first, second = (e.t_s - start.stages["started"] for e in ground.events if "bell" in e.name)
        assert (first, second) == pytest.approx((2, 9), abs=0.01)
        assert (check.answer[0]["checksum"], rig.oven.position) == (checksum, Door.OPEN)
        assert (rig.read("files.entries"), start.answer) == (0, [])

    (rig := Rig()).fly(procedure)


@pytest.mark.parametrize(
    ("name", "steps", "message"),
    [
        ("a", [], "steps: is empty"),
        ("a", "test.ping", "must be a list"),
        ("a", ["test.ping", "test.pong"], r"steps\[1\]: unknown command.*did you mean test.ping"),
        ("a", ["test.ping", -1], r"steps\[1\]: delay_s: must be at least 0"),
        ("a", [("bell.ring", 3)], r"steps\[0\]: must be a command's name"),
        ("a", ["test.ping"] * 1025, "1 to 1024 steps"),
        ("a" * 17, ["test.ping"], "at most 16"),
    ],
)
def test_a_bad_sequence_is_refused_at_once(name, steps, message):
    async def procedure(ground):
        with pytest.raises(InputError, match=message):
            await ground.load_sequence(name, steps)

    Rig(duration_s=10).fly(procedure)
