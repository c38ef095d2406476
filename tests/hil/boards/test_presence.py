"""What the user is told about a board that does not come, or does not fit."""

import random

import pytest

from flatsat_core.link.board.framing import frame
from flatsat_core.link.board.messages import Hello, Message, Peer, Role, Type
from tests.hil.boards.hosted_rig import PACED, EchoUnit, Rig

GYRO, WHEEL = EchoUnit("gyro", "imu"), EchoUnit("wheel", "motor")


def causes_of(rig):
    rig.greet(for_s=6)
    assert not rig.board.condition().present and not rig.line.count(Type.START)
    assert rig.board.condition().problem == rig.news.causes[-1]
    return rig.news.causes


@pytest.mark.parametrize(
    ("said", "cause"),
    [
        (b"", "nothing is heard on the line"),
        (
            b"ax=0.1 ay=0.2\r\nax=0.2 ay=0.3\r\n",
            'text is heard on the line, such as "ax=0.1 ay=0.2"',
        ),
        (random.Random(1).randbytes(500), "the baud rate is probably wrong"),
        (bytes(200), "the baud rate is probably wrong"),
        (frame(b"\2" + Message(Type.HELLO).pack()[1:]), "speaks version 2 of the board protocol"),
        (frame(Message(Type.HELLO, body=b"abcd").pack())[:-2] + b"x\0", "only damaged messages"),
    ],
    ids=["nothing", "text", "noise", "zeros", "version", "damage"],
)
def test_what_is_heard_in_place_of_a_greeting_is_diagnosed_once(horus, said, cause):
    rig = Rig(horus, PACED)
    rig.line.spoil = lambda message: None
    rig.line.say(said)
    (told,) = causes_of(rig)
    assert cause in told
    assert bool(rig.news.lines) == ("text" in cause)


def hello(**changes):
    def spoil(message):
        if message.type != Type.HELLO:
            return message
        return message._replace(body=Hello.unpack(message.body)._replace(**changes).pack())

    return spoil


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (
            lambda m: None if m.type == Type.WHO else m,
            "does not answer WHO; check the line to its RX",
        ),
        (lambda m: m._replace(body=b"") if m.type == Type.UNIT else m, "greeting cannot be read"),
        (hello(units=3), "not followed by all the UNIT messages"),
        (hello(peer=Peer.FLIGHT_COMPUTER), "rig is a flight computer, not a board"),
        (hello(longest=40), "at most 40 bytes, and gyro_1 needs 48"),
    ],
)
def test_a_faulty_greeting_is_diagnosed_once(horus, spoil, cause):
    rig = Rig(horus, PACED)
    rig.line.spoil = spoil
    (told,) = causes_of(rig)
    assert cause in told


@pytest.mark.parametrize(
    ("units", "cause"),
    [
        ([GYRO], "rig has no wheel left for wheel_1; its units are imu (gyro)"),
        ([EchoUnit("wheel", "gyro_1")], "gyro_1 is a gyro in the mission, but a wheel on rig"),
        (
            [EchoUnit("gyro", "imu", Role.REAL), WHEEL],
            "the gyro imu of rig cannot be stimulated; list gyro_1 under real",
        ),
    ],
)
def test_units_that_do_not_fit_are_named(horus, units, cause):
    assert causes_of(Rig(horus, PACED, units=units)) == [cause]


def test_devices_take_units_by_name_and_then_in_order_of_kind(horus):
    units = [EchoUnit("wheel", name) for name in ("a", "Wheel_3", "b", "spare")] + [GYRO]
    rig = Rig(horus, PACED, ("gyro_1", "wheel_2", "wheel_1", "wheel_3"), units=units).greet()
    rig.cycle()
    assert [m.unit for m in rig.line.sent if m.type == Type.STIMULUS] == [4, 0, 2, 1]


def test_the_wires_own_problem_is_told_at_once(horus):
    rig = Rig(horus, PACED)
    rig.line._set_problem("it is busy")
    rig.board.collect(0.0)
    assert rig.news.causes == ["it is busy"]


def test_text_and_logs_are_shown_and_do_no_harm(horus):
    rig = Rig(horus, PACED).greet()
    rig.line.say(b"booting\r\n" + frame(Message(Type.LOG, body=b"warm\x07").pack()))
    assert len(rig.cycle()) == 3
    assert rig.news.lines == ["booting", "warm\ufffd"]
