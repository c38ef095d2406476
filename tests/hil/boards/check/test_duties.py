"""Each flaw must fail its own duty and no other."""

import pytest

from flatsat_core.link.transports.wire import MemoryWire
from hil.boards.check import Options, check_board
from hil.boards.check.duties import CONDUCT, FIRST, LAST
from tests.hil.boards.check.simulated_wire import SimulatedWire

# flaw: (the duties that it breaks, words of the first verdict)
FLAWS = {
    "big-endian crc": ("hello", "fails its CRC"),
    "version 2": ("hello version", "no HELLO that we can read"),
    "no done": ("sync", "no DONE"),
    "miscounts units": ("units", "counts 3"),
    "shy": ("announces", "unasked"),
    "eager": ("silent-until-started", "REPORT before START"),
    "never idle": ("done-status", "status 0"),
    "stays started at STOP": ("stops", "after STOP"),
    "stays started at WHO": ("stops", "after WHO"),
    "short report": ("stimulus-report", "8 bytes, not 12"),
    "nan": ("stimulus-report", "nan"),
    "degrees": ("follows-stimulus", "reported (5.73, -11.5, 17.2)"),
    "swapped axes": ("follows-stimulus", "reported (-0.2, 0.1, 0.3)"),
    "own period": ("real-reports", "of its clock"),
    "no lockstep": ("lockstep safe-in-lockstep", "unasked"),
    "32-bit time": ("lockstep", "REPORTs in 6 periods"),
    "f32 output": ("command-output", "4 bytes, not 8"),
    "reversed": ("follows-command", "-0.001 for a COMMAND of 0.001"),
    "fed by sync": ("safe-after-timeout", "no OUTPUT of zero"),
    "hasty": ("safe-after-timeout", "went safe"),
    "waits for ever": ("safe-in-lockstep", "bench is silent"),
    "runs on at START": ("safe-after-start", "wheel"),
    "runs on at STOP": ("safe-after-stop", "wheel"),
    "runs on at WHO": ("safe-after-who", "wheel"),
    "no crc": ("damaged-frames", "wrong bit in its CRC"),
    "hangs on text": ("stray-text", "unanswered"),
    "masks the type": ("unknown-types", "type 138"),
    "any version": ("other-versions", "version 0"),
    "pads bodies": ("short-bodies", "lacks a byte"),
    "overstates its buffer": ("long-bodies", "128 bytes"),
    "needs whole frames": ("split-frames", "pieces of 1"),
    "drops the second sync": ("back-to-back", "got 1 DONE"),
    "small buffer": ("burst", "117 bytes"),
    "loses its fiftieth": ("round-trip", "got 2 answers"),
    "prints in frames": ("frames", "damaged"),
    "counts zero": ("sequence", "65534 was followed by 0"),
    "no reply_to": ("reply-to", "has reply_to 0"),
    "stale reply_to": ("reply-to", "unasked REPORT"),
    "milliseconds": ("real-reports clock", "every 0 ms"),
    "fast clock": ("real-reports clock", "of its clock"),
}
HABITS = ("", "slow", "loose clock", "prints between frames", "payloads")
SEEDS = range(1, 4)


def checked(flaw, seed=None, stream=True, move=True):
    wire = SimulatedWire(flaw, seed, stream)
    findings = check_board(wire, Options(move), wall=wire.wall)
    wire.receive(5)
    return findings, wire.board


def assert_sound(habit, seed=None):
    findings, board = checked(habit, seed, stream=habit != "payloads")
    assert findings.failed == []
    unchecked = {check.id for check in findings.checks if check.verdict != "pass"}
    assert unchecked == {"not-retained"} | ({"split-frames"} if habit == "payloads" else set())
    assert findings.board == "flawed"
    assert [unit["kind"] for unit in findings.units] == ["gyro", "wheel"]
    assert any(board.commands) and not board.torque and not board.started
    # A cycle is five messages, and the slow board takes 10 ms over each.
    assert (50 if habit == "slow" else 0) < findings.round_trip_ms["p50"]


def assert_flawed(flaw, seed=None):
    findings, _ = checked(flaw, seed)
    duties, words = FLAWS[flaw]
    assert [check.id for check in findings.failed] == duties.split(), findings.failed
    assert seed or words in findings.failed[0].seen  # a stall may change which sign shows first
    assert findings.failed[0].advice
    assert len(findings.checks) == len(FIRST + CONDUCT + LAST)


@pytest.mark.parametrize("habit", HABITS)
def test_a_sound_board_passes_with_nothing_left_out(habit):
    assert_sound(habit)


@pytest.mark.parametrize("flaw", FLAWS)
def test_a_flaw_fails_its_own_duty(flaw):
    assert_flawed(flaw)


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_a_busy_computer_changes_no_verdict(seed):
    for habit in HABITS:
        assert_sound(habit, seed)
    for flaw in FLAWS:
        assert_flawed(flaw, seed)


def test_a_pause_in_the_syncs_does_not_pass_a_board_that_only_silence_makes_safe():
    wire = SimulatedWire("fed by sync")
    board, receive, pauses_s = wire.board, wire.receive, [1.0]

    def pausing(wait_s):
        unfed = board.torque and board.heard_s > board.commanded_s + 0.15
        if unfed and pauses_s:
            wire.now_s += pauses_s.pop()
        return receive(wait_s)

    wire.receive = pausing
    findings = check_board(wire, Options(move=True), wall=wire.wall)
    assert not pauses_s and findings["safe-after-timeout"].verdict == "fail"


def test_every_duty_has_a_board_that_breaks_it():
    broken = {duty for duties, _ in FLAWS.values() for duty in duties.split()}
    assert broken | {"not-retained"} == {duty.id for duty in FIRST + CONDUCT + LAST}


def test_nothing_moves_unless_it_is_allowed_to():
    findings, board = checked("pads bodies", move=False)
    assert set(board.commands) == {0.0}
    left_out = {check.id: check.seen for check in findings.checks if check.verdict == "left-out"}
    assert len(left_out) == 6 and "safe-after-timeout" in left_out
    assert all("--move" in reason for reason in left_out.values())


def test_an_interrupted_check_leaves_even_a_disobedient_wheel_at_rest():
    wire = SimulatedWire("runs on at STOP")
    board, receive = wire.board, wire.receive

    def interrupted(wait_s):
        if board.torque:
            raise KeyboardInterrupt
        return receive(wait_s)

    wire.receive = interrupted
    with pytest.raises(KeyboardInterrupt):
        check_board(wire, Options(move=True), wall=wire.wall)
    receive(0.1)
    assert any(board.commands) and not board.torque and not board.started


@pytest.mark.parametrize(
    ("sent", "words"),
    [
        (b"", "nor anything else"),
        (b"1.0,2.0,3.0\r\n\x1b[2Jtemperature 21\r\n", "only this: 'temperature 21'"),
        (b"\x00\x80\xf8\x00\x80\x78\xfe" * 20, "wrong baud rate"),
    ],
)
def test_what_came_instead_of_a_hello_is_told(sent, words):
    ours, theirs = MemoryWire.pair()
    theirs.send(sent)
    (failure,) = check_board(ours, Options(wait_s=0.01)).failed
    assert words in failure.seen
