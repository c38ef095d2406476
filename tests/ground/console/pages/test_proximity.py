from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from flatsat.loading import load_scenario
from flatsat_core.mission.schema.manoeuvres import Gate
from ground.console import operations, topics, views
from ground.console.contract import Role
from ground.console.desk.proximity_views import proximity_view
from ground.console.pages import formats, overview
from ground.console.pages.proximity import PAGE
from ground.console.relative_path import MOST_POINTS, reported_path
from tests.page_rig import hub_in_flight, opened, record

pytestmark = pytest.mark.anyio

HALF = 0.5**0.5


@pytest.fixture(scope="module")
def mission():
    mission = load_scenario("sroc/dock").spacecraft.mission
    gates = {"poll": Gate(parties=("flight", "owner"), timeout_s=100, summary="<b>All well?</b>")}
    plans = mission.manoeuvres.model_copy(update={"gates": gates})
    return mission.model_copy(update={"manoeuvres": plans})


def reported(mission, closed_m=0.0):
    values = {
        "manoeuvres.state": "at_gate",
        "manoeuvres.target": next(iter(mission.proximity.targets)),
        "manoeuvres.gate": "poll",
        "manoeuvres.gate_left_s": 70.0,
        "safety.closed_zone_m": closed_m,
        "relative.source": "pose",
    }
    vectors = {"position_m": (3.0, -4.0, 0.0), "velocity_m_s": (0.0, 0.05, 0.0)}
    for name, vector in vectors.items():
        values |= {f"relative.{name}.{k}": each for k, each in zip("ric", vector, strict=True)}
    quarter_turn = zip("wxyz", (HALF, 0.0, 0.0, HALF), strict=True)
    values |= {f"relative.target_attitude.{k}": each for k, each in quarter_turn}
    return views.Telemetry({name: views.Reading(it, 90.0, False) for name, it in values.items()})


def go(party, t_s):
    arguments, stages = {"gate": "poll", "party": party}, {"completed": t_s}
    return SimpleNamespace(
        name="manoeuvres.go", arguments=arguments, stage="completed", stages=stages
    )


def test_zones_the_corridor_and_the_goes_of_this_opening_follow_from_telemetry(mission):
    view = proximity_view(mission, reported(mission), [go("flight", 50), go("owner", 80)], None)
    assert (view.gate.given, view.gate.closes_s) == (["owner"], 160)
    assert {zone.open for zone in view.zones} == {True}
    x, y, z = next(iter(mission.proximity.targets.values())).port.axis
    assert view.corridor.axis == pytest.approx((-y, x, z))
    widest_m = float(np.float32(max(zone.radius_m for zone in view.zones)))
    closed = proximity_view(mission, reported(mission, widest_m), [], None)
    assert {zone.open for zone in closed.zones} == {False}
    silent = proximity_view(mission, views.Telemetry({}), [], None)
    assert (silent.zones[0].open, silent.relative, silent.corridor, silent.gate) == (None,) * 4


async def test_each_control_sends_its_command_and_a_viewer_has_none(mission):
    hub, telemetry = hub_in_flight(plans=["a"], targets=["b"]), reported(mission)
    asked = record(hub, operations.SEND_COMMAND)
    view = proximity_view(mission, telemetry, [go("owner", 80)], None)
    hub.publish(topics.TELEMETRY, telemetry)
    hub.publish(topics.PROXIMITY, view)
    async with opened(hub, PAGE) as screen:
        shown = {"5.000 m", "50 mm/s", "40 mm/s", "01:00 left", "Go given", "<b>All well?</b>"}
        assert shown <= set(screen.words())
        for label in "Go", "Abort":
            await screen.fire(screen.one(label), "click")
        assert [(each.name, each.arguments) for each in asked] == [
            ("manoeuvres.go", {"gate": "poll", "party": "flight"}),
            ("manoeuvres.abort", {}),
        ]
        hub.publish(topics.PROXIMITY, replace(view, gate=None))
        screen.refresh()
        assert not {"Go", "No-go"} & set(screen.words())
    hub.publish(topics.PROXIMITY, view)
    async with opened(hub, PAGE, Role.VIEWER) as screen:
        assert not any(screen.one(label).enabled for label in ("Go", "Abort", "Avoid…"))


async def test_a_mission_without_plans_has_no_such_page():
    async with opened(hub_in_flight(), PAGE, others=[overview.PAGE]) as screen:
        assert "This mission has no use for this page" in screen.words()
        assert "Proximity" not in screen.words()


def test_the_path_is_of_the_present_target_thinned_and_broken_where_nothing_came():
    t_s = np.append(np.arange(20_000.0), np.arange(30_000.0, 30_010.0))
    series = {
        "manoeuvres.target": np.where(t_s < 100, "first", "second"),
        "relative.position_m.r": np.where(t_s == 500, np.nan, 50 * np.sin(t_s / 100)),
        "relative.position_m.i": 100 * np.cos(t_s / 100),
        "relative.position_m.c": 0 * t_s,
    }

    def since(name, start_s=None, by=None):
        kept = t_s >= (start_s or 0)
        return SimpleNamespace(t_s=t_s[kept], values=series[name][kept])

    archive = SimpleNamespace(dictionary=SimpleNamespace(telemetry=series), series=since)
    first, second = reported_path(archive, None).stretches
    assert [first[0][0], first[-1][0], second[0][0], second[-1][0]] == [100, 19_999, 30_000, 30_009]
    assert MOST_POINTS / 2 < len(first) <= MOST_POINTS + 2
    assert np.isfinite(first).all()


def test_lengths_take_a_prefix():
    shown = [formats.metric(each, "m", 2) for each in (0.0, 0.0034, -0.9996, 2140.0, float("nan"))]
    assert shown == ["0.0 mm", "3.4 mm", "-1.0 m", "2.1 km", "—"]
