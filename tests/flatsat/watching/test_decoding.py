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


def test_a_body_is_decoded_by_the_kind_of_its_unit():
    report = Message(Type.REPORT, 0, body=struct.pack("<2f", 100, 0.5))
    record = decoder_of("wheel").record(report)
    assert record["fields"] == {"speed_rad_s": 100, "motor_torque_n_m": 0.5}
    assert shown(record).endswith("one: speed 100 rad/s, motor_torque 0.5 N m")


def test_a_watch_that_missed_the_greeting_guesses_kinds_from_lengths():
    decoder = Decoder()

    def hear(kind, unit, layout, *values):
        return shown(decoder.record(Message(kind, unit, body=struct.pack(layout, *values))))

    assert hear(Type.REPORT, 0, "<3f", 1, 2, 3).endswith(
        "unit 0 (gyro or magnetometer or sun_sensor?): values [1 2 3]"
    )
    assert hear(Type.STIMULUS, 0, "<4d", 1, 2, 3, 4).endswith(
        "unit 0 (gyro?): rate [1 2 3] rad/s, span 4 s"
    )
    assert hear(Type.REPORT, 1, "<2f", 9, 0).endswith("(wheel?): speed 9 rad/s, motor_torque 0 N m")
    assert hear(Type.REPORT, 2, "<3B", 1, 2, 3).endswith("unit 2: 3 bytes 010203")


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
