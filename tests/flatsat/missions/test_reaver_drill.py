"""The go/no-go drill, and the console's views of it."""

import asyncio
import math

import pytest

import flatsat
from flatsat.rehearsal import operations as instructor
from flatsat.rehearsal.serving import _model
from ground.archive import Archive
from ground.console import camera_images, operations, topics
from ground.console.as_it_was import AsItWas
from ground.console.relative_path import reported_path
from tests import rehearsal_rig
from tests.flatsat.drill_rig import rehearse, without_report
from tests.rehearsal_rig import ALICE, IRIS
from tests.sight_rig import standing_in

pytestmark = pytest.mark.slow

DRILL = "reaver/drill-go-no-go"


def test_operators_the_instructor_and_a_replay_see_the_hold_and_the_go(tmp_path):
    async def script(crew):
        await asyncio.sleep(86)
        await crew.until(topics.PROXIMITY, lambda view: view.source == "pose")
        image = {"path": "a.png", "downlink": True}
        crew.do(operations.SEND_COMMAND, name="vision.save_image", arguments=image)
        await crew.until(topics.PROXIMITY, lambda view: view.gate and view.image)
        crew.at_gate = crew.latest(topics.CLOCK).t_s, crew.latest(topics.PROXIMITY)
        await asyncio.sleep(1)
        crew.do(operations.SEND_COMMAND, name="manoeuvres.go", arguments={"gate": "capture"})
        await crew.until(topics.PROXIMITY, lambda view: view.zones[0].open)
        crew.do(instructor.END, IRIS)

    with standing_in(), without_report():
        _, crew = rehearsal_rig.rehearse(DRILL, tmp_path, script)
    (t_s, held), truth = crew.at_gate, crew.latest(instructor.APPROACH)
    assert (held.step, held.zones[0].open, held.image.shows) == ("inspect", False, "pose")
    assert 0 < held.image.received_s - held.image.exposed_s < 10
    assert math.dist(crew.latest(topics.PROXIMITY).relative.position_m, truth.position_m) < 0.1
    assert truth.path.stretches[0][-1][1:] == pytest.approx(truth.position_m, abs=1e-3)
    assert truth.errors[-1][1] < 3 * truth.errors[-1][2] < 1
    assert crew.latest(instructor.FRAME).jpeg.startswith(b"\xff\xd8")

    archive = Archive(tmp_path)
    past = AsItWas(archive, tmp_path / "files")
    assert dict(past.at(held.image.exposed_s))[topics.PROXIMITY].image is None
    assert dict(past.at(t_s + 0.5))[topics.PROXIMITY].gate.name == "capture"
    assert dict(past.at(truth.t_s))[topics.PROXIMITY].image.path == "a.png"
    assert reported_path(archive, t_s).stretches[-1][-1][0] <= t_s
    (draw,) = camera_images.handlers(tmp_path, lambda: _model(archive)).values()
    assert draw(operations.ByPath(path="a.png"), ALICE).data.startswith(b"\xff\xd8")


@pytest.mark.sweep
def test_the_model_answer_passes(tmp_path):
    result = flatsat.run(DRILL, out=tmp_path)
    assert [check for check in result.checks if check.verdict != "pass"] == []
    assert "data:image/jpeg;base64," in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.sweep
def test_a_go_that_nobody_watches_fails(tmp_path):
    async def script(room):
        await room.ground.wait_until("manoeuvres.gate == capture")
        await room.offered["poll_for_capture"](room.ground)

    view = rehearse(DRILL, tmp_path, script)
    met = [objective.met for objective in view.objectives]
    assert (met[:3], met[4]) == ([True, True, False], False)
