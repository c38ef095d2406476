import asyncio
import base64
import io
import math

import numpy as np
import pytest
from PIL import Image

from flatsat_core.astro.frames import geodetic_from_fixed
from flatsat_core.astro.rotations import rotate_back
from flatsat_core.errors import InputError
from ground.console import operations as ops
from ground.console import topics
from ground.console.contract import Conflict, NotFound
from tests.rehearsal_rig import ALICE, BOB

HAZARD = {"name": "fdir.mark_failed", "arguments": {"unit": "magnetometer_2"}}


def by_hand(crew):
    return [c for c in crew.look(topics.COMMANDS).commands if not c.automatic]


def test_a_hazard_is_confirmed_and_waits_for_the_pass_behind_its_arming(at_desk):
    async def script(crew):
        assert crew.do(ops.CHECK_COMMAND, **HAZARD).hazards == ["fdir.mark_failed"]
        with pytest.raises(Conflict, match="must be confirmed"):
            crew.do(ops.SEND_COMMAND, **HAZARD)
        nested = {"time": "2026-01-02T00:00:00Z", "request": HAZARD}
        with pytest.raises(Conflict, match=r"carries the hazardous fdir\.mark_failed"):
            crew.do(ops.SEND_COMMAND, name="schedule.insert", arguments=nested)
        assert by_hand(crew) == []

        regretted = crew.do(ops.SEND_COMMAND, name="boot.reset", confirmed=True)
        sent = crew.do(ops.SEND_COMMAND, BOB, **HAZARD, confirmed=True, key="k")
        assert crew.do(ops.SEND_COMMAND, BOB, **HAZARD, confirmed=True, key="k").id == sent.id
        with pytest.raises(Conflict, match="another command"):
            crew.do(ops.SEND_COMMAND, BOB, name="test.ping", key="k")
        crew.do(ops.WITHDRAW, BOB, id=regretted.id)
        with pytest.raises(Conflict, match="it is cancelled"):
            crew.do(ops.WITHDRAW, ALICE, id=regretted.id)
        with pytest.raises(NotFound):
            crew.do(ops.WITHDRAW, id=999)

        await crew.in_contact()
        assert [(c.name, c.sender, c.stage) for c in by_hand(crew)] == [
            ("arming.arm", "alice", "cancelled"),
            ("boot.reset", "alice", "cancelled"),
            ("arming.arm", "bob", "completed"),
            ("fdir.mark_failed", "bob", "completed"),
        ]
        assert crew.look(topics.TELEMETRY).values["fdir.health.magnetometer_2"].value == "failed"
        assert [(deed.who, deed.text) for deed in crew.desk.deeds] == [
            ("bob", "Withdrew boot.reset")
        ]

    at_desk(script)


def test_a_command_whose_arming_has_ended_is_armed_and_sent_again(at_desk):
    async def script(crew):
        crew.do(ops.SEND_COMMAND, **HAZARD, confirmed=True)
        crew.ground.control.commander.withdraw(crew.ground.api.commands[0])
        await crew.in_contact()
        stages = [c.stage for c in by_hand(crew) if c.name == HAZARD["name"]]
        assert stages == ["failed", "completed"]

    at_desk(script)


def test_bad_commands_are_refused_whole(at_desk):
    async def script(crew):
        for ask, cause in (
            ({"name": "test.pign"}, r"did you mean test\.ping"),
            ({"name": "modes.set"}, "mode: missing"),
            ({"name": "test.ping", "at_s": -5.0}, "its time passed 5.0 s ago"),
            ({**HAZARD, "at_s": 1e300}, "beyond the on-board clock"),
            (
                {
                    "name": "sequences.load",
                    "arguments": {"sequence": "s", "steps": [{"request": HAZARD}] * 300},
                },
                "octets",
            ),
        ):
            with pytest.raises(InputError, match=cause):
                crew.do(ops.SEND_COMMAND, **ask, confirmed=True)
        assert by_hand(crew) == []

    at_desk(script)


@pytest.mark.slow
def test_the_schedule_follows_commands_and_agrees_with_the_spacecraft(at_desk):
    async def script(crew):
        def shown():
            entries = crew.look(topics.SCHEDULE).entries
            return [(round(entry.at_s), entry.text, entry.sender) for entry in entries]

        def on_board():
            return crew.flight.computer.flight.reader("schedule.pending")()

        for at_s in (90.0, 500.0, 510.0):
            crew.do(ops.SEND_COMMAND, name="test.ping", at_s=at_s)
        raw = {"time": "2026-01-01T15:18:40Z", "request": {"name": "fdir.report_health"}}
        crew.do(ops.SEND_COMMAND, BOB, name="schedule.insert", arguments=raw)
        assert shown() == []
        await crew.in_contact()
        assert [at_s for at_s, *_ in shown()] == [90, 500, 510, 520]

        await asyncio.sleep(95 - crew.ground.api.now_s)
        first = crew.look(topics.SCHEDULE).entries[0].sequence_count
        crew.do(ops.UNSCHEDULE, sequence_count=first)
        with pytest.raises(Conflict, match="alice has already asked"):
            crew.do(ops.UNSCHEDULE, BOB, sequence_count=first)
        crew.do(ops.SEND_COMMAND, name="schedule.shift_all", arguments={"offset_s": "30"})
        await asyncio.sleep(4)
        expected = [(540, "test.ping", "alice"), (550, "fdir.report_health", "bob")]
        assert (shown(), on_board()) == (expected, 2)
        assert crew.look(topics.SCHEDULE).reported_s is None

        crew.do(ops.REPORT_SCHEDULE)
        await asyncio.sleep(4)
        assert shown() == expected
        assert 99 < crew.look(topics.SCHEDULE).reported_s < 103
        crew.do(ops.UNSCHEDULE, sequence_count=crew.look(topics.SCHEDULE).entries[1].sequence_count)
        await asyncio.sleep(4)
        assert (shown(), on_board()) == (expected[:1], 1)
        with pytest.raises(NotFound):
            crew.do(ops.UNSCHEDULE, sequence_count=first)

    at_desk(script)


def test_files_go_up_are_listed_and_come_down(at_desk, tmp_path):
    png = io.BytesIO()
    Image.new("L", (8, 8)).save(png, "PNG")

    async def script(crew):
        crew.do(ops.UPLOAD, path="a/picture.dat", content=base64.b64encode(png.getvalue()))
        with pytest.raises(Conflict, match="already queued"):
            crew.do(ops.UPLOAD, BOB, path="/a/picture.dat", content=b"")
        with pytest.raises(InputError, match="no part of a path"):
            crew.do(ops.DOWNLOAD, path="../secret")
        crew.do(ops.DOWNLOAD, path="absent")
        crew.do(ops.WITHDRAW, id=by_hand(crew)[-1].id)
        assert crew.latest(topics.FILES).transfers[-1].failure == "cancelled"
        crew.flight.computer.apps["files"].store.create("made.png", 0, False)
        await crew.in_contact()
        size = len(png.getvalue())
        assert [(f.path, f.size) for f in crew.look(topics.FILES).on_board] == [
            ("a/picture.dat", size)
        ]

        crew.do(ops.LIST_FILES)
        crew.do(ops.DOWNLOAD, path="a/picture.dat")
        crew.do(ops.DOWNLOAD, path="absent")
        await asyncio.sleep(15)
        files = crew.look(topics.FILES)
        assert [(f.path, f.size) for f in files.on_board] == [
            ("a/picture.dat", size),
            ("made.png", 0),
        ]
        assert [(f.path, f.size, f.image) for f in files.received] == [
            ("a/picture.dat", size, True)
        ]
        assert [t.stage for t in files.transfers] == ["completed", "failed"] * 2
        assert (tmp_path / "files/a/picture.dat").read_bytes() == png.getvalue()

        crew.do(ops.SEND_COMMAND, name="files.delete", arguments={"name": "made.png"})
        await asyncio.sleep(4)
        assert [f.path for f in crew.look(topics.FILES).on_board] == ["a/picture.dat"]

    at_desk(script)


@pytest.mark.slow
def test_a_cancelled_transfer_ends_on_board_too(at_desk):
    async def script(crew):
        files, octets = crew.flight.computer.apps["files"], 2**21
        files.store.write("big", bytes(octets))
        with pytest.raises(NotFound, match="no download of it"):
            crew.do(ops.CANCEL_TRANSFER, way="down", path="big")
        crew.do(ops.DOWNLOAD, path="big")
        crew.do(ops.CANCEL_TRANSFER, BOB, way="down", path="/big")
        assert by_hand(crew)[-1].stage == "cancelled"

        crew.do(ops.DOWNLOAD, path="big")
        crew.do(ops.SEND_COMMAND, name="transfers.suspend", arguments={"number": 0})
        await crew.in_contact()
        crew.do(ops.CANCEL_TRANSFER, way="down", path="big")
        assert by_hand(crew)[-1].name == "transfers.cancel"
        await asyncio.sleep(3)

        crew.do(ops.UPLOAD, path="up", content=base64.b64encode(bytes(octets)))
        crew.do(ops.DOWNLOAD, path="big")
        with pytest.raises(Conflict, match="once it is answered"):
            crew.do(ops.CANCEL_TRANSFER, way="down", path="big")
        await crew.until(topics.FILES, lambda view: all(t.progress for t in view.transfers[2:]))
        crew.do(ops.CANCEL_TRANSFER, way="up", path="up")
        crew.do(ops.CANCEL_TRANSFER, way="down", path="big")
        await asyncio.sleep(20)
        view = crew.look(topics.FILES)
        assert [t.failure for t in view.transfers] == ["cancelled"] * 4 and not view.received
        ends = [e.fields for e in crew.ground.api.events if e.name == "transfers.failed"]
        assert sorted(end["way"] for end in ends) == ["down", "down", "up"]
        assert crew.desk.deeds[1][1:] == ("bob", "Cancelled the download of big")

    at_desk(script)


def test_a_pass_as_the_operators_see_it(at_desk):
    async def script(crew):
        crew.flight.faults.inject("wheel_2", "dead")
        await asyncio.sleep(30)
        assert crew.look(topics.TELEMETRY).values == {}
        assert crew.look(topics.ATTITUDE).q_wxyz is None
        assert crew.look(topics.TRACK).fix_s is None
        coming = crew.look(topics.LINK).next_pass

        await crew.in_contact()
        await asyncio.sleep(30)
        link, truth = crew.look(topics.LINK), crew.flight.bench.world.truth[0]
        assert link.contact.station == link.current_pass.station == coming.station
        assert link.dumped_to_s > coming.aos_s
        assert not crew.look(topics.TELEMETRY).values["power.charge"].stale

        attitude, track = crew.look(topics.ATTITUDE), crew.look(topics.TRACK)
        assert abs(np.dot(attitude.q_wxyz, truth["q_inertial_from_body"])) > math.cos(0.01)
        assert np.dot(attitude.nadir, truth["r_m"]) / np.linalg.norm(truth["r_m"]) < -0.9999
        body = crew.flight.mission.body
        fixed_m = rotate_back(tuple(truth["q_inertial_from_fixed"]), tuple(truth["r_m"]))
        latitude, longitude, altitude_m = geodetic_from_fixed(
            fixed_m, body.radius_m, body.flattening
        )
        times_s, *columns = np.array(track.points).T
        here = [np.interp(truth["t_s"], times_s, column) for column in columns]
        assert here[:2] == pytest.approx(np.degrees([latitude, longitude]), abs=0.05)
        assert here[2] == pytest.approx(altitude_m, abs=100)
        # At 15:11 UTC on 1 January, with 3.6 minutes of the equation of time.
        assert track.sun == pytest.approx((-23.0, -47.0), abs=0.2)

        alarms = [alarm.id for alarm in crew.look(topics.ALARMS).alarms]
        assert any("wheel_2" in event.text for event in crew.look(topics.EVENTS).events)
        crew.do(ops.ACKNOWLEDGE, ids=alarms[:1], comment="seen")
        with pytest.raises(Conflict, match="alice has already"):
            crew.do(ops.ACKNOWLEDGE, BOB, ids=alarms[:1])
        crew.do(ops.ACKNOWLEDGE, BOB, ids=alarms)
        assert [a.acknowledged_by for a in crew.look(topics.ALARMS).alarms][:2] == ["alice", "bob"]

        crew.flight.faults.inject("radio", "dead")
        await crew.ground.api.wait_loss_of_signal()
        assert all(reading.stale for reading in crew.look(topics.TELEMETRY).values.values())
        assert crew.look(topics.ATTITUDE).stale
        published = sum(map(len, crew.views.values()))
        await asyncio.sleep(0.2)
        crew.desk.refresh()
        assert sum(map(len, crew.views.values())) == published

    at_desk(script)
