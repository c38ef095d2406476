"""The bench's side of the protocol, against a board on a line that misbehaves."""

import time

import pytest

from flatsat_core.link.board.framing import frame
from flatsat_core.link.board.messages import Message, Role, Start, Type
from hil.boards.board import REPEAT, Item, Timing
from tests.hil.boards.hosted_rig import LOCKSTEP, PACED, Rig, dropping

WHOLE = [(Type.REPORT, "gyro_1", 0), (Type.REPORT, "wheel_1", 0), (Type.OUTPUT, "wheel_1", 0)]
both_ways = pytest.mark.parametrize("timing", [LOCKSTEP, PACED], ids=["lockstep", "paced"])


@pytest.fixture
def rig(horus):
    made = []

    def rig(*args, **options):
        made.append(Rig(horus, *args, **options))
        return made[-1].greet()

    yield rig
    for each in made:
        each.board.close()


@both_ways
def test_a_healthy_board_answers_within_each_cycle(rig, timing):
    rig = rig(timing)
    rig.line.latency_s = 0.01
    assert rig.fly(5) == WHOLE * 5
    assert rig.news.trips["gyro_1"] == pytest.approx([0.01] * 5)
    assert len(rig.news.trips["wheel_1"]) == 10
    assert (rig.news.arrivals, rig.news.causes, rig.board.condition().spoilt) == (["rig"], [], 0)
    assert (rig.news.warnings, rig.counts["late"]) == ([], 0)


@pytest.mark.parametrize(
    ("timing", "period_s", "timeout_s"),
    [(Timing(4.0, True), 0.5, 2.0), (Timing(0.5), 1.0, 4.0), (Timing(100.0), 0.005, 0.5)],
)
def test_spans_are_scaled_to_the_clock_that_counts_them(rig, timing, period_s, timeout_s):
    sent = rig(timing, stimulated=(), real=("wheel_1",)).line.sent
    (start,) = (Start.unpack(m.body) for m in sent if m.type == Type.START)
    assert start == (Role.REAL, timing.lockstep, period_s, timeout_s)


@both_ways
def test_a_board_of_sensors_gets_one_round_trip_a_cycle(rig, timing):
    rig = rig(timing, stimulated=("gyro_1",))
    rig.fly(10)
    assert rig.line.count(Type.SYNC) == 10


def test_an_idle_board_gets_a_heartbeat_by_which_its_loss_is_noticed(rig):
    rig = rig(PACED, stimulated=("gyro_1",))
    rig.stimulated = ()
    rig.fly(30)
    assert 8 <= rig.line.count(Type.SYNC) <= 12
    rig.line.spoil = lambda message: None
    rig.fly(30)
    assert rig.news.causes[0].startswith("it has not answered for")


def test_a_pause_in_lockstep_does_not_look_like_silence_to_the_board(rig):
    rig = rig(LOCKSTEP)
    rig.fly(2)
    before, end_s = len(rig.line.sent), time.monotonic() + 30
    rig.line.now_s += 1
    while len(rig.line.sent) == before and time.monotonic() < end_s:
        time.sleep(0.01)
    beat = rig.line.sent[before]
    assert (beat.type, beat.time_us) == (Type.SYNC, 100_000)
    assert (rig.cycle(), rig.board.condition().spoilt) == (WHOLE, 0)


@pytest.mark.parametrize(
    "lost", [Type.STIMULUS, Type.REPORT, Type.COMMAND, Type.OUTPUT, Type.SYNC, Type.DONE]
)
def test_a_lost_frame_in_lockstep_is_made_good_in_the_same_cycle(rig, lost):
    rig = rig(LOCKSTEP)
    rig.fly(2)
    rig.line.spoil = dropping(lost)
    assert sorted(rig.cycle()) == WHOLE
    assert rig.line.now_s < 1 and not rig.news.causes
    # Only a SYNC can be asked again with the certainty that nothing has changed.
    assert bool(rig.board.condition().spoilt) == (lost != Type.SYNC)


def test_a_thruster_is_not_fired_twice_for_a_lost_answer(rig):
    rig = rig(LOCKSTEP, stimulated=("hall_thruster",))
    rig.line.spoil = dropping(Type.OUTPUT)
    rig.cycle()
    assert (rig.line.units[0].obeyed, rig.counts["unanswered"]) == ([0], 1)


@both_ways
@pytest.mark.parametrize("role", ["real", "stimulated"])
def test_a_lost_start_is_sent_again(horus, timing, role):
    rig = Rig(horus, timing, **{"stimulated": ("gyro_2",), "real": ()} | {role: ("gyro_1", "gnss")})
    rig.line.spoil = dropping(Type.START)
    rig.greet().fly(30)
    assert "gyro_1" in [device for _, device, _ in rig.fly(2)]
    assert rig.news.warnings[0].startswith("gyro_1 ")


@both_ways
def test_a_silent_board_is_given_up_and_returns_by_itself(rig, timing):
    rig = rig(timing)
    rig.fly(3)
    rig.line.spoil = lambda message: None
    assert rig.fly(60) == []
    assert rig.line.now_s < 12 and rig.board.condition().spoilt
    assert "has not answered" in rig.news.causes[0] and "nothing is heard" in rig.news.causes[1]
    rig.line.spoil = lambda message: message
    rig.fly(8)
    assert (rig.cycle(), rig.board.condition().present) == (WHOLE, True)


@both_ways
@pytest.mark.parametrize("hello_is_lost", [False, True])
def test_a_reboot_is_noticed_at_once(rig, timing, hello_is_lost):
    rig = rig(timing)
    rig.fly(3)
    rig.line.spoil = dropping(Type.HELLO, hello_is_lost)
    rig.line.boot()
    rig.fly(3)
    assert (rig.cycle(), rig.news.causes) == (WHOLE, ["it has restarted"])


def test_a_late_answer_is_used_in_a_later_cycle(rig):
    rig = rig(PACED)
    rig.line.latency_s = 0.09
    assert {age for _, _, age in rig.fly(20)} == {1}
    assert rig.counts["too_old"] == rig.counts["withheld"] == 0
    (warning,) = rig.news.warnings
    assert warning.startswith("a report of gyro_1 missed its cycle") and rig.counts["late"] >= 38


@both_ways
def test_a_stuck_device_is_not_asked_but_needs_its_board(rig, timing):
    rig = rig(timing)

    def repeat(t_s):
        rig.board.send(t_s, [Item(Type.STIMULUS, "gyro_1", REPEAT, bytes(32))])
        return rig.board.collect(rig.line.now_s + 0.05)

    assert repeat(0.0) == [Item(Type.REPORT, "gyro_1", REPEAT, bytes(12))]
    assert not rig.line.count(Type.STIMULUS)
    rig.line.spoil = lambda message: None
    assert repeat(0.1) == []


def test_a_flood_is_cut_short_and_told(rig):
    rig = rig(PACED, stimulated=(), real=("gyro_1",))
    report = frame(Message(Type.REPORT, 0, body=bytes(12)).pack())
    for _ in range(5):
        rig.line.say(report * 100_000)
        rig.cycle()
    counts = rig.counts
    assert counts["received"] + counts["repeated"] < 5000
    assert counts["damaged"] == counts["stray_octets"] == 0
    assert rig.news.warnings[0].startswith("it floods the bench") and rig.cycle()


@pytest.mark.parametrize("role", ["real", "stimulated"])
@pytest.mark.parametrize("latency_s", [0.5, 0.8, 1.3])
def test_an_old_answer_never_passes_for_fresh(rig, role, latency_s):
    rig = rig(PACED, **{"stimulated": (), role: ("gyro_1",)})
    rig.fly(3)
    rig.line.latency_s = latency_s
    rig.cycle()
    assert rig.fly(30) == []
    assert not rig.board.condition().present and rig.counts["too_old"]
    assert rig.news.causes[0].startswith("it is too slow: answers must come within 300 ms")
    rig.line.latency_s = 0.0
    rig.fly(20)
    assert rig.cycle() and rig.board.condition().present and len(rig.news.arrivals) == 2


@pytest.mark.parametrize("cost_s", [0.03, 0.1, 0.6])
def test_a_slow_board_builds_no_backlog(rig, cost_s):
    rig = rig(PACED)
    rig.line.cost_s, deepest, ages = cost_s, 0, [0]
    for _ in range(600):
        ages += [age for kind, _, age in rig.cycle() if kind == Type.REPORT]
        deepest = max(deepest, len(rig.line.inbox))
    assert deepest < 30 and max(ages) <= 3
    assert rig.news.causes or rig.news.warnings


def test_what_was_buffered_across_an_unplug_is_dropped(rig):
    rig = rig(PACED, stimulated=(), real=("gyro_1",))
    rig.fly(3)
    rig.line.latency_s = 3.0
    rig.line._set_problem("it is unplugged")
    rig.fly(10)
    rig.line.latency_s = 0.0
    rig.line._set_problem("")
    # The board's clock is a cycle ahead of the flight's, by the greeting.
    assert {age for _, _, age in rig.fly(50)} <= {255, 0, 1}
    assert rig.news.causes[0] == "it is unplugged" and rig.cycle()


def test_reports_that_lay_unread_while_the_bench_stood_still_are_dropped(rig):
    rig = rig(PACED, stimulated=(), real=("gyro_1",))
    rig.line.run(1.0)
    rig.line.spoil = lambda message: None
    rig.line.run(20.0)
    assert rig.cycle() == []


@both_ways
def test_a_real_sensor_is_timed_by_its_boards_done(rig, timing):
    rig = rig(timing, stimulated=(), real=("gyro_1",))
    rig.line.latency_s = 0.02
    assert len(rig.fly(200)) == pytest.approx(200, abs=2)
    assert rig.news.trips["gyro_1"][1:10] == pytest.approx([0.02] * 9, abs=0.006)


def test_answers_that_are_short_or_unasked_are_counted_and_not_taken(rig):
    rig = rig(PACED)
    changes = {0: {"body": b"\1"}, 1: {"unit": 7}}
    rig.line.spoil = lambda m: m._replace(**changes[m.unit]) if m.type == Type.REPORT else m
    assert rig.cycle() == WHOLE[2:]
    assert (rig.counts["short"], rig.counts["unasked"]) == (1, 1)
    assert rig.news.warnings == ["gyro_1 sends a REPORT of 1 bytes, and one of its kind has 12"]


def test_closing_makes_the_actuators_safe(rig):
    rig = rig(PACED)
    rig.fly(3)
    rig.board.close()
    assert rig.line.units[1].obeyed == [0, 1, 2, 0]
