import math

import pytest

from flatsat_core.storage.medium import MediumError
from fsw.app import Rejected
from tests.fsw.plan_rig import Plans

pytestmark = pytest.mark.slow  # the monitors call kernels


def drift(name, **keys):
    return {"kind": "drift", "name": name, **keys}


def gated(monkeypatch, **gate):
    plans = {
        "visit": {
            "steps": [drift("wait", duration_s=3, gate="closer"), drift("near", duration_s=5)]
        },
        "leave": {"steps": [drift("away")]},
    }
    rig = Plans(monkeypatch, plans, {"closer": {"timeout_s": 60, **gate}})
    rig.send("run", plan="visit")
    return rig


def test_steps_follow_in_order_and_then_the_next_plan(monkeypatch):
    plans = {
        "first": {"steps": [drift("a", duration_s=4), drift("b", duration_s=2)], "then": "second"},
        "second": {"steps": [drift("c", duration_s=1)]},
    }
    rig, seen = Plans(monkeypatch, plans, manoeuvres={"at_boot": "first"}), ""
    for _ in range(9):
        rig.run(1)
        seen += rig.read("current")
    assert seen == "aaaabbccc"
    assert [each["plan"] for each in rig.told("finished")] == ["first", "second"]
    assert rig.read("state") == "holding"


def test_a_go_sent_before_the_gate_opens_does_not_count(monkeypatch):
    rig = gated(monkeypatch)
    with pytest.raises(Rejected, match="no gate is open"):
        rig.send("go", gate="closer")
    rig.run(30)
    assert (rig.read("state"), rig.read("gate_left_s")) == ("at_gate", 34)
    rig.send("go", gate="closer")
    rig.run(1)
    assert rig.read("current") == "near"


def test_every_party_must_say_go(monkeypatch):
    rig = gated(monkeypatch, parties=["ours", "theirs"])
    rig.run(5)
    with pytest.raises(Rejected, match="from ours and theirs"):
        rig.send("go", gate="closer")
    for party in "ours", "ours":
        rig.send("go", gate="closer", party=party)
        rig.run(2)
    assert rig.read("current") == "wait"
    rig.send("go", gate="closer", party="theirs")
    rig.run(1)
    assert rig.read("current") == "near"


def test_a_gate_times_out_to_a_hold_that_a_late_go_cannot_end(monkeypatch):
    rig = gated(monkeypatch)
    rig.run(10)
    assert rig.course["quiet_until_s"] == 63
    rig.run(60)
    assert (rig.read("state"), rig.read("current")) == ("holding", "wait")
    assert rig.told("gate_closed")[0]["reason"] == "timed out, awaiting control"
    with pytest.raises(Rejected):
        rig.send("go", gate="closer")


def test_a_no_go_leads_to_the_gates_own_plan(monkeypatch):
    rig = gated(monkeypatch, otherwise="leave")
    rig.run(5)
    rig.send("no_go", gate="closer")
    assert (rig.read("plan"), rig.read("aborts")) == ("leave", 0)


def test_a_condition_that_never_holds_times_the_step_out(monkeypatch):
    step = drift("a", until=["modes.current == far"], timeout_s=10)
    rig = Plans(monkeypatch, {"p": {"steps": [step]}}, manoeuvres={"at_boot": "p"})
    rig.run(5)
    assert rig.course["quiet_until_s"] == -math.inf
    rig.run(7)
    assert rig.reasons == ["timed out, awaiting modes.current == far"]


def test_a_recovery_that_fails_is_not_tried_again(monkeypatch):
    plans = {"p": {"steps": [drift("a", mode="far")], "on_abort": "p"}}
    rig = Plans(monkeypatch, plans, manoeuvres={"at_boot": "p"})
    rig.run(20)
    assert (rig.read("state"), rig.read("aborts")) == ("idle", 2)
    assert "no commanded way from work to far" in rig.reasons[0]


def test_safe_mode_aborts_and_no_plan_takes_the_vehicle_out_of_it(monkeypatch):
    plans = {
        "p": {"steps": [drift("a")], "on_abort": "q"},
        "q": {"steps": [drift("b", mode="work")]},
    }
    rig = Plans(monkeypatch, plans, manoeuvres={"at_boot": "p"})
    rig.run(2)
    rig.flight.apps["modes"].force("safe")
    rig.run(3)
    assert (rig.reasons, rig.read("state"), rig.read("modes.current")) == (
        ["safe mode"],
        "idle",
        "safe",
    )
    with pytest.raises(Rejected, match="leave safe mode"):
        rig.send("run", plan="p")


def test_a_reset_keeps_the_target_and_does_not_start_the_first_plan_again(monkeypatch):
    rig = Plans(monkeypatch, {"p": {"steps": [drift("a")]}}, manoeuvres={"at_boot": "p"})
    rig.send("run", plan="p", target="b")
    rig.run(2)
    rig.computer.reset("watchdog")
    rig.run(3)
    assert (rig.read("state"), rig.read("target")) == ("idle", "b")
    assert rig.reasons == ["a reset cut p short"]


def test_an_earlier_flights_plan_is_not_taken_for_one_that_a_reset_cut_short(monkeypatch):
    arguments = monkeypatch, {"p": {"steps": [drift("a")]}}
    first = Plans(*arguments, manoeuvres={"at_boot": "p"})
    first.place((0, -20, 0))
    first.run(2)
    rig = Plans(*arguments, manoeuvres={"at_boot": "p"}, medium=first.computer.medium)
    rig.run(2)
    assert (rig.read("plan"), rig.reasons, rig.pilot.shoves) == ("p", [], [])


def test_a_process_that_starts_again_within_a_flight_aborts_its_plan(monkeypatch):
    arguments = monkeypatch, {"p": {"steps": [drift("a")]}}
    first = Plans(*arguments, manoeuvres={"at_boot": "p"})
    first.run(2)
    rig = Plans(*arguments, manoeuvres={"at_boot": "p"}, medium=first.computer.medium, late_s=9)
    rig.run(2)
    assert (rig.read("state"), rig.reasons) == ("idle", ["a reset cut p short"])


def test_a_failing_medium_does_not_stop_an_abort(monkeypatch):
    def fail(*_):
        raise MediumError("full")

    plans = {"p": {"steps": [drift("a")], "on_abort": "q"}, "q": {"steps": [drift("b")]}}
    rig = Plans(monkeypatch, plans, manoeuvres={"at_boot": "p"})
    rig.run(1)
    monkeypatch.setattr(rig.computer.medium, "append", fail)
    rig.place((0, -20, 0))
    rig.run(1)
    rig.send("abort")
    rig.pilot.firing.done = True
    rig.run(1)
    assert (len(rig.pilot.burns), rig.read("plan")) == (1, "q")


def test_an_abort_while_latched_does_not_thrust_against_the_latch(monkeypatch):
    back = {"steps": [{"kind": "hold", "at_m": [0, -50, 0], "watch": False}]}
    plans = {"p": {"steps": [drift("a")], "on_abort": "back"}, "back": back}
    rig = Plans(monkeypatch, plans, manoeuvres={"at_boot": "p"})
    rig.place((0, -3, 0))
    rig.stack["latched"] = True
    rig.run(1)
    rig.send("abort")
    rig.run(20)
    assert rig.reasons == ["commanded", "the target is latched"]
    assert (rig.read("state"), rig.pilot.burns, rig.pilot.shoves) == ("idle", [], [])


def test_a_plan_that_the_ground_has_cleared_again_recovers_again(monkeypatch):
    plans = {"p": {"steps": [drift("wait", gate="g"), drift("near")], "on_abort": "p"}}
    rig = Plans(monkeypatch, plans, {"g": {}}, manoeuvres={"at_boot": "p"})
    for _ in range(3):
        rig.run(2)
        rig.send("go", gate="g")
        rig.run(2)
        rig.send("abort")
    assert (rig.read("current"), rig.read("aborts")) == ("wait", 3)


def test_a_modes_entry_action_cannot_replace_the_plan_that_enters_it(monkeypatch):
    plans = {"p": {"steps": [drift("a", mode="safe"), drift("b")]}}
    action = {"command": "manoeuvres.run", "arguments": {"plan": "p"}}
    rig = Plans(monkeypatch, plans, safe={"on_entry": [action]})
    rig.run(1)
    rig.send("run", plan="p")
    rig.run(2)
    assert (len(rig.told("started")), rig.read("current")) == (1, "b")
    assert "entering this mode" in rig.told("action_failed")[0]["reason"]
