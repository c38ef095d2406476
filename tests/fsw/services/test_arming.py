import pytest

from tests.fsw.computer_rig import Door
from tests.fsw.services.request_checks import DiaryRig

MOVE = "bread_oven.move"


@pytest.fixture
def rig():
    return DiaryRig()


def state(rig):
    return rig.read("arming.count"), rig.read("arming.latest")


def test_an_arming_is_for_one_command_once(rig):
    assert rig.do(MOVE, to="open") == "NOT_ARMED"
    rig.send("arming.arm", command="schedule.reset")
    assert rig.do(MOVE, to="open") == "NOT_ARMED"
    assert rig.oven.position is Door.SHUT
    rig.send("arming.arm", command=MOVE)
    assert (state(rig), rig.read("arming.remaining_s")) == ((2, MOVE), pytest.approx(60))
    assert [rig.do(MOVE, to=to) for to in ("open", "shut")] == ["done", "NOT_ARMED"]
    assert (rig.oven.position, state(rig)) == (Door.OPEN, (1, "schedule.reset"))
    assert rig.read("arming.refusals") == 3


@pytest.mark.parametrize(
    "end",
    [lambda rig: rig.run(2.4), lambda rig: rig.send("arming.disarm"), lambda rig: rig.reset()],
)
def test_a_time_out_a_disarming_and_a_reset_each_end_it(rig, end):
    rig.send("parameters.set", parameter="arming.timeout_s", value=2.45)
    rig.send("arming.arm", command=MOVE)
    end(rig)
    assert (rig.do(MOVE, to="open"), state(rig)) == ("NOT_ARMED", (0, "none"))


def test_setting_the_clock_does_not_stretch_it(rig):
    rig.send("arming.arm", command=MOVE)
    rig.flight.clock.now_s -= 1000
    rig.run(61)
    assert rig.events()[-1] == f"The arming of {MOVE} ran out"


def test_on_board_logic_needs_none(rig):
    rig.flight.execute(MOVE, to="open")
    rig.flight.execute("schedule.insert", time=rig.start_s + 1, request=rig.packet(MOVE, to="shut"))
    assert rig.oven.position is Door.OPEN
    rig.run(2)
    assert rig.oven.position is Door.SHUT


def test_a_nested_request_is_armed_when_it_comes_up_and_not_at_its_release(rig):
    insert = rig.packet(
        "schedule.insert", time=rig.start_s + 3, request=rig.packet(MOVE, to="open")
    )
    load = rig.packet("sequences.load", sequence="s", steps=[insert])
    start = rig.packet("sequences.activate", sequence="s")
    timed = {"time": [rig.start_s + 1, rig.start_s + 2], "request": [load, start]}
    assert rig.do("schedule.insert", **timed) == "NOT_ARMED"
    rig.send("arming.arm", command=MOVE)
    assert (rig.do("schedule.insert", **timed), state(rig)) == ("done", (0, "none"))
    rig.reset()
    rig.run(3)
    assert rig.oven.position is Door.OPEN


def test_each_hazardous_request_inside_takes_a_use_and_a_refusal_takes_none(rig):
    steps = [rig.packet(MOVE, to="open"), rig.packet(MOVE, to="shut"), rig.packet("schedule.reset")]
    for command, uses in (MOVE, 1), ("schedule.reset", 1), (MOVE, 2):
        assert rig.do("sequences.load", sequence="s", steps=steps) == "NOT_ARMED"
        rig.send("arming.arm", command=command, uses=uses)
    assert (rig.do("sequences.load", sequence="s", steps=steps), state(rig)[0]) == ("done", 0)


def test_nesting_too_deep_to_follow_is_refused(rig):
    packet, outcomes = rig.packet("test.ping"), []
    for _ in range(150):
        packet = rig.packet("schedule.insert", time=rig.start_s + 999, request=packet)
        outcomes.append(packet)
    chosen = [outcomes[3], outcomes[4], outcomes[-1]]
    assert [rig.outcome(rig.deliver(p)) for p in chosen] == ["done", "BAD_ARGUMENT", "BAD_ARGUMENT"]
