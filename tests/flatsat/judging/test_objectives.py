"""A drill's table as it is read, and its objectives on the ground's record."""

import asyncio
import re
from pathlib import Path

import pytest

from flatsat import InputError
from flatsat.judging.objectives import objective_checks
from flatsat.loading import load_scenario
from flatsat_core.mission.schema.drill import Drill
from tests.ground.ground_rig import FIRST_AOS_S, Rig

HEAD = """mission = "horus"
duration_s = 100
checks = [{ id = "calm", measure = "max_rate_deg_s", at_most = 1 }]
[drill]
title = "Mine"
"""


@pytest.mark.parametrize(
    ("objective", "cause"),
    [
        ("by_s = 3", "give exactly one of"),
        ('command = "test.ping", file = "a"', "give exactly one of"),
        ('checks = ["clam"]', "did you mean calm?"),
        ('command = "test.pong"', "did you mean test.ping?"),
        ('command = "test.ping", within_s = 3', "within_s: goes with alarm"),
        ('command = "modes.set", arguments.mod = "safe"', "did you mean mode?"),
        ('command = "modes.set", arguments.mode = "saef"', "did you mean safe?"),
        ('alarm = "modes.changed"', "modes.changed raises no alarm"),
        ('alarm = "fdir.unit_faild"', "did you mean fdir.unit_failed?"),
        ('file = "../up"', "objectives[0].file: "),
    ],
)
def test_an_objective_that_could_never_be_met_is_refused(objective, cause, tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text(f'{HEAD}objectives = [{{ text = "Do it", {objective} }}]', encoding="utf-8")
    with pytest.raises(InputError, match=rf"mine\.toml:6: drill\..*{re.escape(cause)}"):
        load_scenario(path)


def test_the_example_in_the_docs_loads(tmp_path):
    page = (Path(__file__).parents[3] / "docs/drills.md").read_text(encoding="utf-8")
    (path := tmp_path / "mine.toml").write_text(page.split("```toml")[1].split("```")[0], "utf-8")
    assert len(load_scenario(path).scenario.drill.objectives) == 3


def test_the_model_answer_is_not_on_offer():
    assert "model_answer" not in load_scenario("horus/drill-safe-mode").offered
    assert list(load_scenario("horus/leop").offered) == ["first_image"]


@pytest.fixture(scope="module")
def segment():
    rig = Rig(duration_s=FIRST_AOS_S + 200)

    async def procedure(ground):
        withdrawn = asyncio.create_task(ground.send("schedule.reset"))
        late = rig.segment.alarms.report("late", "One")
        rig.segment.alarms.report("unseen", "Two")
        await ground.sleep(50)
        withdrawn.cancel()
        rig.segment.alarms.acknowledge([late.id], "ana")
        await ground.send("bell.ring", pitch=220)
        await ground.send("events.disable", event=["bell.rang", "schedule.late"])
        await ground.wait_completion(await ground.schedule(ground.now_s + 9, "test.ping"))
        await ground.upload(b"data", "up.bin")
        await ground.upload(b"data", "both.bin")
        await ground.download("both.bin")

    rig.fly(procedure)
    return rig.segment


@pytest.mark.parametrize(
    ("keys", "met", "detail"),
    [
        ({"command": "bell.ring", "arguments": {"pitch": 220}}, True, "completed at"),
        ({"command": "bell.ring", "arguments": {"pitch": 440}}, False, "never sent"),
        ({"command": "bell.ring", "by_s": 100}, False, "due at 100.0 s"),
        ({"command": "bell.ring", "time_tagged": True}, False, "never time-tagged"),
        ({"command": "test.ping", "time_tagged": True}, True, "completed at"),
        ({"command": "events.disable", "arguments": {"event": "schedule.late"}}, True, ""),
        ({"command": "schedule.reset"}, False, "withdrawn"),
        ({"command": "schedule.reset", "never": True}, True, "was not sent"),
        ({"command": "bell.ring", "never": True}, False, "went up at"),
        ({"command": "bell.ring", "never": True, "by_s": 100}, True, "before t = 100 s"),
        ({"alarm": "late", "within_s": 60}, True, "by ana 50 s later"),
        ({"alarm": "any", "within_s": 40}, False, "due at 40"),
        ({"alarm": "unseen"}, False, "never acknowledged"),
        ({"alarm": "other"}, False, "No such alarm"),
        ({"file": "both.bin"}, True, "arrived at"),
        ({"file": "up.bin"}, False, "never asked for"),
    ],
)
def test_an_objective_is_judged_on_the_record(segment, keys, met, detail):
    drill = Drill(title="Mine", objectives=[{"text": "Do it", **keys}])
    (check,) = objective_checks(drill, segment, attended=True)
    assert (check.id, check.verdict == "pass") == ("objective-1", met)
    assert detail in check.note


def test_with_nobody_there_an_alarm_need_only_be_raised(segment):
    drill = Drill(title="M", objectives=[{"text": "See", "alarm": n} for n in ("unseen", "other")])
    verdicts = [check.verdict for check in objective_checks(drill, segment, attended=False)]
    assert verdicts == ["pass", "fail"]
