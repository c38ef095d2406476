"""Debriefs of short flights, held against times that are known from the scenario."""

import asyncio
from dataclasses import replace
from datetime import UTC, datetime

import pytest

from flatsat.rehearsal import debrief
from flatsat.rehearsal.views import Moment
from ground.sender import sending_as
from tests.flatsat.drill_rig import rehearse

pytestmark = pytest.mark.slow

# In contact with Mexico from about 25 s.
PLAIN = """
extends = "horus/pointing"
duration_s = 330
overrides.epoch = 2026-01-01T15:11:30Z
overrides.orbit.true_anomaly_deg = 144.0
overrides.devices.radio.half_field_of_view_deg = 90.0
faults = [{ unit = "payload_heater", fault = "stuck_off", at_s = 40, for_s = 60 }]
checks = [{ id = "pointing", measure = "pointing_error_deg", at_most = 5 }]
"""


async def until(t_s):
    await asyncio.sleep(t_s - asyncio.get_running_loop().time())


@pytest.fixture(scope="module")
def hasty(tmp_path_factory):
    async def script(room):
        await until(140)
        room.acknowledge_all("<b>bo</b>")
        room.journal.append(Moment(150, "operator", "Started the procedure undo", "ana"))
        await until(150)
        with sending_as("ana via undo"):
            await room.ground.send("fdir.restore", unit="star_tracker_x")
            await room.ground.send("power.switch", name="star_tracker_x", on=True)

    return rehearse("horus/drill-safe-mode", tmp_path_factory.mktemp("run"), script, 180)


def test_a_fault_out_of_contact_is_first_seen_at_the_pass(hasty):
    short, silence = hasty.faults
    aos_s = next(moment.t_s for moment in hasty.timeline if moment.kind == "contact")
    assert (short.injected_s, short.ended_s) == (10, None)
    assert (silence.injected_s, silence.ended_s) == (35, 95)
    assert "draws 5.0" in short.on_board
    assert "star_tracker_z: No report" in silence.on_board
    for story in hasty.faults:
        assert 0 < story.on_board_s - story.injected_s < 5
        assert aos_s <= story.visible_s < aos_s + 10
        assert story.unit in story.sign
        assert (story.acknowledged_s, story.acknowledged_by) == (140, "<b>bo</b>")
        assert (story.first_command_s, story.first_command_by) == (150, "ana")


def test_objectives_and_the_timeline_tell_what_was_done(hasty):
    assert [objective.met for objective in hasty.objectives] == [True, False, False, True]
    assert hasty.operators == ["<b>bo</b>", "ana"]
    assert [m.text for m in hasty.timeline if m.who == "ana"][:2] == [
        "Started the procedure undo",
        "Sent fdir.restore unit=star_tracker_x (in undo): completed",
    ]
    times_s = [round(moment.t_s, 2) for moment in hasty.timeline]
    assert times_s == sorted(times_s)


def test_the_page_keeps_text_as_text_and_loads_nothing(hasty):
    view = replace(hasty, title="<script>\x00", lessons="<img src=x>")
    page = debrief.page(view, datetime(2026, 1, 1, 15, 10, tzinfo=UTC))
    assert "&lt;b&gt;bo" in page
    assert "15:12:20" in page
    assert not any(text in page for text in ("<script", "<img", "<b>bo", "\x00", "http://"))


def test_with_no_drill_each_fault_gets_only_its_own_signs(tmp_path):
    async def script(room):
        await until(50)
        room.faults.inject("gyro_1", "dead", {}, "ivo")
        await until(70)
        room.faults.clear("gyro_1", "dead", "una")
        with sending_as("ana"):
            await room.ground.send("fdir.mark_failed", unit="payload_heater", arm=True)
        await until(200)
        room.acknowledge_all("ana")
        room.faults.inject("main_computer", "reset", {}, "ivo")

    (path := tmp_path / "plain.toml").write_text(PLAIN, encoding="utf-8")
    view = rehearse(path, tmp_path / "run", script, 230)
    assert [objective.text for objective in view.objectives] == ["pointing"]
    idle, gyro, reset = view.faults
    assert (idle.by, idle.on_board_s, idle.visible_s) == ("scenario", None, None)
    assert (idle.acknowledged_s, idle.first_command_s) == (None, None)
    assert (gyro.by, gyro.ended_s, gyro.acknowledged_s) == ("ivo", 70, 200)
    assert (idle.ended_by, gyro.ended_by) == ("", "una")
    assert Moment(70, "fault", "gyro_1 dead was cleared", "una") in view.timeline
    assert "una cleared it at 00:01:10" in debrief.page(view, datetime(2026, 1, 1, tzinfo=UTC))
    assert 50 < gyro.visible_s < 53
    assert gyro.first_command == "fdir.mark_failed unit=payload_heater"
    assert 200 < reset.visible_s < 215
    assert reset.acknowledged_s is None


def test_a_radio_outage_is_seen_only_as_a_silent_pass(tmp_path):
    async def script(room):
        await until(5)
        room.faults.inject("radio", "outage", {}, "ivo")

    (path := tmp_path / "plain.toml").write_text(PLAIN.replace("330", "420"), encoding="utf-8")
    radio, heater = rehearse(path, tmp_path / "run", script).faults
    assert radio.sign.startswith("Alarm: Nothing was heard at mexico")
    assert heater.visible_s is None
