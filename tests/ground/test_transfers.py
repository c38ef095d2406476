"""Files between a procedure and a flight computer, through the whole link."""

import asyncio
import subprocess
import sys

import pytest

from flatsat_core.errors import InputError
from fsw.app import App, Rejected, command
from fsw.services.files import Files
from fsw.services.transfers import Transfers
from ground.errors import ProcedureTimeout
from ground.transfer_record import TransferFailed
from tests.flatsat_core.link.cfdp.cfdp_rig import octets
from tests.ground.ground_rig import SECOND_AOS_S, Rig, equatorial_mission

FILE = octets(200_000)
SMALL = FILE[:20_000]


class Camera(App):
    rate_hz = 0

    @command
    def snap(self, name: str, priority: int = 0) -> None:
        self.flight.app(Files).store.write(f"images/{name}", SMALL)
        self.flight.app(Transfers).downlink(f"images/{name}", priority=priority, delete=True)


def flatsat(uplink_bit_s=1e5, duration_s=1000, seed=0, **tables):
    mission = equatorial_mission(**tables)
    radio = mission.devices["radio"].model_copy(update={"uplink_bit_s": uplink_bit_s})
    mission = mission.model_copy(update={"devices": {**mission.devices, "radio": radio}})
    return Rig(mission, [Camera], duration_s=duration_s, seed=seed)


def store(rig):
    return rig.computer.flight.app(Files).store


async def under_way(ground, transferring):
    """Start a transfer, and wait until a quarter of it has been done."""
    task = asyncio.create_task(transferring)
    await ground.sleep(0)
    transfer = ground.transfers[-1]
    await ground.wait_until(lambda: transfer.progress > len(FILE) / 4)
    assert transfer.stage == "active"
    return task, transfer


async def start(ground, rig, way):
    store(rig).write("f", FILE if way == "down" else b"old")
    return await under_way(
        ground, ground.download("f") if way == "down" else ground.upload(FILE, "f")
    )


def arrived(rig, transfer):
    return transfer.read() if transfer.way == "down" else store(rig).read(transfer.path)


@pytest.mark.parametrize("reliable", [True, False])
def test_a_file_goes_up_and_comes_down(tmp_path, reliable):
    rig = flatsat()
    rig.segment.received_files.folder = folder = tmp_path / "files"
    (tmp_path / "gains.bin").write_bytes(SMALL)

    async def procedure(ground):
        await ground.upload(tmp_path / "gains.bin", "/tables/gains.bin", reliable=reliable)
        await ground.wait_event("transfers.received", path="tables/gains.bin", size=len(SMALL))
        await ground.upload(b"", "empty", reliable=reliable)
        assert await ground.download("tables/gains.bin", reliable=reliable) == SMALL
        assert await ground.download("empty", reliable=reliable) == b""
        assert [(t.way, t.stage, t.progress, t.asked) for t in ground.transfers] == [
            (way, "completed", size, True) for way in ("up", "down") for size in (len(SMALL), 0)
        ]
        await ground.sleep(5)
        assert not rig.control.transfers.busy

    rig.fly(procedure)
    assert (folder / "tables/gains.bin").read_bytes() == SMALL
    assert sorted(path.name for path in tmp_path.iterdir()) == ["files", "gains.bin"]
    counts = [rig.read(f"transfers.{name}") for name in ("completed", "failures", "outgoing")]
    assert counts == [4, 0, 0]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_a_megabyte_arrives_each_way_with_a_fifth_of_frames_lost_across_two_passes(seed):
    rig, up, down = flatsat(duration_s=7200, seed=seed), octets(1 << 20, 1), octets(1 << 20, 2)
    store(rig).write("down.bin", down)
    rig.channel.lose_frames(uplink=0.2, downlink=0.2)

    async def procedure(ground):
        await ground.wait_contact()
        await ground.sleep(ground.passes[0].los_s - ground.now_s - 60)
        both = asyncio.gather(ground.upload(up, "up.bin"), ground.download("down.bin"))
        await ground.wait_loss_of_signal()
        assert [0.1 < t.progress / t.size < 0.9 for t in ground.transfers] == [True, True]
        assert not store(rig).exists("up.bin")
        assert (await both)[1] == down
        assert ground.now_s > SECOND_AOS_S

    rig.fly(procedure)
    assert store(rig).read("up.bin") == up
    for way in (rig.channel.uplink, rig.channel.downlink):
        assert way.lost / way.sent == pytest.approx(0.2, abs=0.04)


def test_class_1_under_loss_fails_and_leaves_the_old_file():
    rig = flatsat()
    store(rig).write("f", FILE)
    rig.channel.lose_frames(uplink=0.2, downlink=0.2)

    async def procedure(ground):
        with pytest.raises(TransferFailed, match=r"upload of f failed: .*(arrive|check limit)"):
            await ground.upload(FILE[::-1], "f", reliable=False)
        with pytest.raises(TransferFailed, match="download of f failed"):
            await ground.download("f", reliable=False)

    rig.fly(procedure)
    assert store(rig).read("f") == FILE
    with pytest.raises(InputError, match="no such file is on the ground"):
        rig.segment.received_files.read("f")


def test_failures_say_why(tmp_path):
    rig = flatsat(files={"capacity_kib": 30})
    store(rig).write("d/locked", SMALL)
    store(rig).lock("d/locked")

    async def procedure(ground):
        for content, path, cause in [
            (b"", "../x", "no part of a path may be"),
            (tmp_path / "absent", "x", "absent: no such file to upload"),
            (tmp_path, "x", "no such file to upload"),
            (5, "x", "takes bytes or a file's path, not int"),
            (FILE, "x", "larger than the file store on board"),
        ]:
            with pytest.raises(InputError, match=cause):
                await ground.upload(content, path)
        with pytest.raises(ProcedureTimeout, match=r"upload of x.*was queued.*next pass"):
            await ground.upload(b"x", "x", within_s=10)
        with pytest.raises(ProcedureTimeout, match="download of d/locked"):
            await ground.download("d/locked", within_s=10)
        with pytest.raises(TransferFailed, match="the download of x failed: x: no such file"):
            await ground.download("x")
        with pytest.raises(TransferFailed, match="on board: d/locked: the file is locked"):
            await ground.upload(b"x", "d/locked")
        with pytest.raises(TransferFailed, match="on board: no room for 20000 more octets"):
            await ground.upload(SMALL, "second")
        assert [transfer.stage for transfer in ground.transfers] == ["failed"] * 5

    rig.fly(procedure)
    assert store(rig).find() == ["d/locked"]


def test_a_file_that_cannot_be_kept_on_the_ground_stays_on_board(tmp_path):
    rig = flatsat()
    rig.segment.received_files.folder = folder = tmp_path / "files"
    folder.mkdir()
    (folder / "images").write_bytes(b"in the way")

    async def procedure(ground):
        await ground.send("camera.snap", name="1")
        await ground.wait_event("transfers.failed", condition="filestore_rejection", within_s=30)
        assert "cannot be kept in" in ground.transfers[0].failure

    rig.fly(procedure)
    assert store(rig).exists("images/1")


def test_an_app_s_files_come_unasked_by_priority_even_after_a_reset():
    rig = flatsat()

    async def procedure(ground):
        for name, priority in (("a", 0), ("b", 5), ("c", 0), ("d", 9)):
            rig.computer.flight.execute("camera.snap", name=name, priority=priority)
        rig.computer.reset("watchdog")
        await ground.wait_event("transfers.sent", path="images/c")
        assert [(t.path[-1], t.asked, t.read()) for t in ground.transfers] == [
            (name, False, SMALL) for name in "dbac"
        ]

    rig.fly(procedure)
    assert store(rig).used_octets == 0


def test_a_class_1_file_that_waits_for_a_pass_loses_nothing_at_its_start():
    rig = flatsat()
    store(rig).write("f", SMALL)

    async def procedure(ground):
        rig.computer.flight.execute("transfers.downlink", path="f", reliable=False)
        await ground.wait_until(lambda: any(transfer.done for transfer in ground.transfers))
        assert ground.transfers[0].read() == SMALL

    rig.fly(procedure)


def test_a_file_that_is_rewritten_in_flight_arrives_as_it_was_and_is_not_deleted():
    rig = flatsat()

    async def procedure(ground):
        rig.computer.flight.execute("camera.snap", name="a")
        store(rig).write("images/a", b"newer")
        await ground.wait_event("transfers.sent")
        assert ground.transfers[0].read() == SMALL

    rig.fly(procedure)
    assert store(rig).read("images/a") == b"newer"
    with pytest.raises(Rejected, match="delete needs reliable"):
        rig.computer.flight.execute(
            "transfers.downlink", path="images/a", reliable=False, delete=True
        )


@pytest.mark.parametrize("way", ["up", "down"])
def test_a_transfer_outlives_a_reset(way):
    rig = flatsat()

    async def procedure(ground):
        task, transfer = await start(ground, rig, way)
        rig.computer.reset("watchdog")
        assert store(rig).read("f") == (FILE if way == "down" else b"old")
        await task
        assert arrived(rig, transfer) == FILE
        if way == "down":
            assert rig.read("transfers.resent") < 0.76 * len(FILE)
            await ground.download("f")
            assert ground.transfers[-1].number == transfer.number + 1

    rig.fly(procedure)


@pytest.mark.parametrize(
    ("content", "cause"),
    [(FILE[::-1], "was changed"), (None, "no such file")],
    ids=["changed", "deleted"],
)
def test_a_download_fails_if_its_file_is_gone_after_a_reset(content, cause):
    rig = flatsat()

    async def procedure(ground):
        task, _ = await start(ground, rig, "down")
        store(rig).write("f", content) if content else store(rig).delete("f")
        rig.computer.reset("watchdog")
        with pytest.raises(TransferFailed, match=cause):
            await task

    rig.fly(procedure)


@pytest.mark.parametrize("reset", [False, True])
@pytest.mark.parametrize("way", ["up", "down"])
def test_a_command_suspends_both_ends_beyond_any_time_limit(way, reset):
    rig = flatsat(files={"retry_limit": 4})

    async def procedure(ground):
        task, transfer = await start(ground, rig, way)
        await ground.send("transfers.suspend", number=transfer.number, way=way)
        await ground.sleep(5)
        if reset:
            rig.computer.reset("watchdog")
        progress = transfer.progress
        await ground.sleep(100)
        assert (transfer.stage, transfer.progress) == ("suspended", progress)
        await ground.send("transfers.resume", number=0, way=way)
        await task
        assert arrived(rig, transfer) == FILE

    rig.fly(procedure)


@pytest.mark.parametrize("by_command", [True, False])
@pytest.mark.parametrize("way", ["up", "down"])
def test_either_end_cancels(way, by_command):
    rig = flatsat()

    async def procedure(ground):
        task, transfer = await start(ground, rig, way)
        if by_command:
            await ground.send("transfers.cancel", number=transfer.number, way=way)
        else:
            task.cancel()
        await ground.wait_event("transfers.failed", condition="cancelled", within_s=10)
        await asyncio.wait([task])
        assert isinstance(task.exception(), TransferFailed) if by_command else task.cancelled()
        assert "cancelled" in transfer.failure

    rig.fly(procedure)
    assert store(rig).used_octets == (len(FILE) if way == "down" else 3)


def test_a_download_of_which_nothing_comes_does_not_hang():
    rig = flatsat(files={"retry_limit": 2})
    store(rig).write("f", b"x")
    rig.control.reception.routes[2045] = lambda packet, t_s: None

    async def procedure(ground):
        with pytest.raises(TransferFailed, match="did not begin to arrive in 10 s of contact"):
            await ground.download("f", reliable=False)

    rig.fly(procedure)


def test_cfdp_is_not_imported_until_a_file_is_sent():
    code = "import sys, fsw.services, ground.segment; sys.exit('spacepackets.cfdp' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
