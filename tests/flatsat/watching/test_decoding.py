import struct

from hypothesis import given
from hypothesis import strategies as st

from flatsat.watching.decoding import Decoder, line
from flatsat_core.link.board.messages import KIND_CODES, Message, Role, Type, Unit


def decoder_of(kind):
    decoder = Decoder()
    decoder.record(Message(Type.UNIT, 0, body=Unit(kind, Role.REAL, "one").pack()))
    return decoder


def shown(record):
    return line({"t_s": 0, "event": "message", **record})


def test_a_body_is_bytes_until_its_unit_is_known():
    report = Message(Type.REPORT, 0, body=struct.pack("<2f", 100, 0.5))
    assert shown(Decoder().record(report)).endswith("unit 0: 8 bytes 0000c8420000003f")
    record = decoder_of("wheel").record(report)
    assert record["fields"] == {"speed_rad_s": 100, "motor_torque_n_m": 0.5}
    assert shown(record).endswith("one: speed 100 rad/s, motor_torque 0.5 N m")


def test_a_short_body_is_said_to_be():
    record = decoder_of("gyro").record(Message(Type.REPORT, 0, body=bytes(4)))
    assert record["problem"] == "a gyro's has 12 bytes, not 4"


def test_unused_switches_are_left_out():
    record = decoder_of("power_unit").record(Message(Type.COMMAND, 0, body=b"\1\0\1" + bytes(125)))
    assert shown(record).endswith("switch_on [1 0 1 0...]")


@given(st.binary(max_size=60), st.integers(0, 255))
def test_any_message_makes_one_clean_line(body, status):
    for kind in KIND_CODES:
        for number in range(18):
            message = Message(number, 0, status, body=body)
            assert shown(decoder_of(kind).record(message)).isprintable()
