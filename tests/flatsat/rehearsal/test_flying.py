import asyncio
import json
import sqlite3
import time
from contextlib import closing
from functools import partial

import pytest

import flatsat
from flatsat.rehearsal import operations as instructor
from flatsat_core.errors import InputError
from ground.archive import Archive
from ground.console import operations, received, topics
from ground.console.contract import Conflict
from tests.rehearsal_rig import ALICE, IRIS, rehearse, write_scenario

FAULT = """
[[faults]]
unit = "gyro_2"
fault = "biased"
when = "in_contact > 0.5"

[[faults]]
unit = "wheel_4"
fault = "seized"
at_s = 555.5
"""
CHECKS = """checks = [
  { id = "early", summary = "s", measure = "charge", at_least = 0.1 },
  { id = "late", summary = "s", measure = "charge", from_s = 500, at_least = 2 },
]"""


def dump(archive):
    with closing(sqlite3.connect(archive)) as database:
        return "\n".join(database.iterdump())


def test_a_session_from_a_paused_start_to_the_debrief(tmp_path):
    (tmp_path / "work.py").write_text("async def work(ground):\n    raise SystemError\n")
    scenario = write_scenario(tmp_path, FAULT, top='procedure = "work.py:work"', checks=CHECKS)

    async def script(crew):
        assert crew.at_ready == {*topics.ALL, *instructor.TOPICS} - {
            topics.CREW,
            topics.PROXIMITY,
            instructor.APPROACH,
            instructor.FRAME,
            instructor.DEBRIEF,
        }
        assert [p.name for p in crew.latest(topics.PROCEDURES).available] == ["work"]
        crew.do(operations.SEND_COMMAND, name="test.ping")
        stored = dump(crew.archive)
        assert "Queued test.ping" in stored
        beats = len(crew.views[topics.CLOCK])
        while len(crew.views[topics.CLOCK]) == beats:
            await crew.wall_sleep(0.05)
        assert {(c.t_s, c.state) for c in crew.views[topics.CLOCK]} == {(0, "paused")}
        assert crew.latest(topics.COMMANDS).commands[0].stage == "queued"
        assert [fault.note for fault in crew.latest(instructor.FAULTS).faults] == [
            "when in_contact > 0.5",
            "at 555.5 s",
        ]

        crew.do(instructor.SKIP, IRIS)
        aos_s = crew.latest(topics.LINK).next_pass.aos_s
        assert (await crew.until_clock("paused")).t_s == pytest.approx(aos_s - 20, abs=0.1)
        with pytest.raises(Conflict, match="begins in 20 s"):
            crew.do(instructor.SKIP, IRIS)
        with pytest.raises(InputError, match="to_s: must be after now"):
            crew.do(instructor.SKIP, IRIS, to_s=601)

        what = {"unit": "sun_pz", "fault": "noisy"}
        (option,) = (
            o
            for o in crew.latest(instructor.CATALOGUE).options
            if (o.unit, o.fault) == tuple(what.values())
        )
        crew.do(instructor.INJECT, IRIS, **what, parameters={option.parameters[0].name: "1.23456"})
        crew.do(instructor.SKIP, IRIS, to_s=600)
        await asyncio.sleep(60)
        crew.do(instructor.PACE, IRIS, paused=True)
        await crew.wall_sleep(0.02)
        assert crew.look(topics.CLOCK).t_s == pytest.approx(aos_s + 40, abs=0.2)
        crew.do(instructor.CLEAR, IRIS, **what)
        with pytest.raises(Conflict, match="is not on"):
            crew.do(instructor.CLEAR, IRIS, **what)
        faults = crew.latest(instructor.FAULTS).faults
        assert [(f.unit, f.by, f.end_s is None) for f in faults[:2]] == [
            ("sun_pz", "iris", False),
            ("gyro_2", "scenario", True),
        ]

        truth = {value.name: value for value in crew.latest(instructor.TRUTH).values}
        readings = crew.latest(topics.TELEMETRY).values
        for name in ("mode", "on.radio"):
            assert readings[truth[name].reported_as].value == truth[name].value
        for name in ("charge", "temperature_c.battery", "battery_v"):
            reported = readings[truth[name].reported_as].value
            assert reported == pytest.approx(truth[name].value, rel=0.05)

        # The dictionary has words such as "seized", so only what has come since is searched.
        told = repr([crew.views[t] for t in topics.ALL if t is not topics.DICTIONARY])
        archived = dump(crew.archive)
        for secret in ("iris", "1.23456", "biased", "555.5 s", "Skipped"):
            assert secret not in told
            assert secret not in archived
        assert archived.count("seized") == stored.count("seized")
        assert instructor.DEBRIEF not in crew.views

        crew.do(instructor.END, IRIS)
        assert crew.latest(topics.CLOCK).state == "ended"
        with pytest.raises(Conflict, match="has ended"):
            crew.do(operations.SEND_COMMAND, name="test.ping")

    result, crew = rehearse(scenario, tmp_path / "run", script, paused=True, speed=1)
    clock, debrief = crew.latest(topics.CLOCK), crew.latest(instructor.DEBRIEF)
    assert (clock.state, clock.note) == ("ended", f"iris ended the session at {clock.t_s:.1f} s.")
    assert result.passed
    assert [check.id for check in result.checks] == ["early"]
    assert result.simulated_s == pytest.approx(clock.t_s, abs=0.11)
    assert {"iris", "alice"} <= {moment.who for moment in debrief.timeline}
    kept = json.loads((result.folder / "debrief.json").read_text())
    assert (kept["format_version"], kept["faults"][0]["by"]) == (1, "iris")
    assert "sun_pz" in (result.folder / "debrief.html").read_text()
    assert Archive(crew.archive).received(clock.t_s)[0] == crew.latest(topics.LINK).packets_stored


@pytest.mark.slow
def test_being_watched_paused_and_skipped_changes_no_byte(tmp_path):
    scenario = write_scenario(tmp_path, FAULT)

    async def script(crew):
        for turn in range(20):
            await asyncio.sleep(4.11)
            crew.do(instructor.PACE, IRIS, paused=True, speed=2000 + turn)
            crew.do(instructor.PACE, IRIS, paused=False)
        crew.do(instructor.SKIP, IRIS, to_s=99)

    _, crew = rehearse(scenario, tmp_path / "watched", script, duration_s=100)
    flatsat.run(scenario, out=tmp_path / "alone", duration_s=100)
    assert crew.latest(topics.CLOCK).note == "The session has run its time."
    for name in ("downlink.ccsds", "truth.csv"):
        assert (tmp_path / "watched" / name).read_bytes() == (
            tmp_path / "alone" / name
        ).read_bytes()


@pytest.mark.slow
def test_an_operator_takes_lists_downloads_and_views_an_image(tmp_path):
    async def script(crew):
        crew.do(operations.SEND_COMMAND, name="vision.save_image", arguments={"path": "i/a.png"})
        await crew.until(
            topics.COMMANDS, lambda view: view.commands[0].stage in ("completed", "failed")
        )
        crew.do(operations.LIST_FILES)
        await crew.until(topics.FILES, lambda files: files.on_board)
        crew.do(operations.DOWNLOAD, path=crew.latest(topics.FILES).on_board[0].path)
        await crew.until(topics.FILES, lambda files: files.received)
        crew.do(instructor.END, IRIS)

    scenario = tmp_path / "slow-frames.toml"
    rates = "".join(f"overrides.devices.{name}.rate_hz = 0.5\n" for name in ("nav_camera", "lidar"))
    small = "overrides.devices.nav_camera.size_px = [128, 128]"
    scenario.write_text(f'format_version = 1\nextends = "horus/inspection"\n{small}\n{rates}')
    result, crew = rehearse(str(scenario), tmp_path / "run", script)
    assert [(f.path, f.image) for f in crew.latest(topics.FILES).received] == [("i/a.png", True)]
    png = received.handlers(result.folder)[operations.IMAGE](
        operations.ByPath(path="i/a.png"), ALICE
    )
    assert png.data.startswith(b"\x89PNG")


def test_a_ground_that_is_apart_is_refused(tmp_path):
    scenario = write_scenario(tmp_path, 'ground_segment = { serial = "pty", start = "emulator" }')
    with pytest.raises(InputError, match="ground_segment: the console works flatsat's own ground"):
        rehearse(scenario, tmp_path / "run", None)


def test_real_devices_cannot_be_paused(tmp_path):
    board = 'boards.desk = { serial = "pty", start = "emulator", real = ["magnetometer_2"] }'
    with pytest.raises(InputError, match=r"cannot be paused: .*own time \(magnetometer_2\)"):
        rehearse(write_scenario(tmp_path, board), tmp_path / "run", None, paused=True)


@pytest.mark.slow
def test_the_queue_outlives_a_hangup_and_can_still_be_withdrawn(tmp_path, monkeypatch):
    scenario, state = write_scenario(tmp_path), tmp_path / "state"
    insertion = {"time": "2026-01-01T15:19:00Z", "request": {"name": "test.ping"}}

    async def first(crew):
        crew.do(operations.SEND_COMMAND, name="boot.reset", confirmed=True)
        crew.do(operations.SEND_COMMAND, name="schedule.insert", arguments=insertion, key="k")
        began_s = time.perf_counter()
        crew.do(instructor.PACE, IRIS, paused=False)
        await asyncio.sleep(4)
        assert time.perf_counter() - began_s >= 4 / 20
        crew.hang_up()

    result, crew = rehearse(scenario, tmp_path / "1", first, state=state, speed=20, paused=True)
    assert result.notes[0] == "The console was closed at 4.0 s."
    assert crew.latest(instructor.DEBRIEF).flown_s == result.simulated_s

    async def second(crew):
        for operation, ask in ((instructor.PACE, {"speed": 2}), (instructor.SKIP, {})):
            with pytest.raises(Conflict, match="a real wheel"):
                crew.do(operation, IRIS, **ask)
        crew.do(operations.WITHDRAW, id=crew.latest(topics.COMMANDS).commands[0].id)
        again = partial(crew.do, operations.SEND_COMMAND, key="k")
        assert again(name="schedule.insert", arguments=insertion).id == 3
        with pytest.raises(Conflict, match="another command"):
            again(name="test.ping")
        stages = [command.stage for command in crew.latest(topics.COMMANDS).commands]
        assert stages == ["cancelled", "cancelled", "queued"]
        await asyncio.sleep(70)
        assert [entry.text for entry in crew.look(topics.SCHEDULE).entries] == ["test.ping"]
        crew.do(instructor.END, IRIS)

    # This time on the loop that a bench with real devices has.
    monkeypatch.setattr("flatsat.rehearsal.flying._why_fixed", lambda mission: "a real wheel")
    rehearse(scenario, tmp_path / "2", second, state=state)
