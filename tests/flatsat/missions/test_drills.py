"""Each drill can be passed, and is not by doing nothing or by haste."""

import cv2
import pytest

import flatsat
from tests.flatsat.drill_rig import rehearse, without_report

pytestmark = pytest.mark.slow


def met(view):
    return [objective.met for objective in view.objectives]


@pytest.mark.parametrize(
    ("name", "duration_s"), [("first-contact", 300), ("safe-mode", 480), ("wheel-failure", 900)]
)
def test_the_model_answer_passes(name, duration_s, tmp_path):
    """Each is flown only until its work is done."""
    with without_report():
        result = flatsat.run(f"horus/drill-{name}", duration_s=duration_s, out=tmp_path)
    assert [check for check in result.checks if check.verdict != "pass"] == []
    ids = [check.id for check in result.checks]
    assert "objective-1" in ids
    assert len(ids) == len(set(ids))
    assert not result.notes
    if name == "wheel-failure":
        image = cv2.imread(str(tmp_path / "files/images/strip-1.png"), cv2.IMREAD_GRAYSCALE)
        assert image.shape == (240, 320)


@pytest.mark.parametrize(
    ("name", "duration_s", "expected"),
    [
        ("first-contact", 300, [False, False, False, True, True]),
        ("safe-mode", 480, [False, False, True, True]),
        ("wheel-failure", 850, [False, False, False, False, True]),
    ],
)
def test_doing_nothing_fails(name, duration_s, expected, tmp_path):
    view = rehearse(f"horus/drill-{name}", tmp_path, duration_s=duration_s)
    assert (view.passed, met(view), view.operators) == (False, expected, [])
    assert all(story.on_board_s < story.visible_s < 130 for story in view.faults)
    if name == "wheel-failure":
        (story,) = view.faults
        assert story.summary.endswith("times)")
        assert "Pointing error in the slot: 1." in view.objectives[2].detail


def test_forcing_safe_mode_leaves_the_release_burning(tmp_path):
    async def script(room):
        await room.offered["command_safe_mode"](room.ground)
        await room.offered["repeat_release"](room.ground)

    view = rehearse("horus/drill-first-contact", tmp_path, script, duration_s=180)
    assert view.objectives[2].detail == "The release is off at the end: false."
    assert not view.objectives[3].met
