"""The expected bytes are written from docs/board-protocol.md."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from flatsat_core.link.board.bodies import COMMANDS, OUTPUTS, REPORTS, STIMULI
from flatsat_core.link.board.messages import (
    Hello,
    Malformed,
    Message,
    Role,
    Start,
    Type,
    Unit,
    printable,
)


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (
            Message(Type.REPORT, 2, 5, 0x0102, 0x0304, 1_000_000, b"\xaa"),
            "01 07 02 05 0201 0403 40420f0000000000 aa",
        ),
        (Message(Type.WHO, sequence=1), "01 01 ff 00 0100 0000 0000000000000000"),
        (Hello(0, 3, 512, "imü"), "00 03 0002 696dc3bc"),
        (Unit("wheel", Role.REAL | Role.STIMULATED, "w"), "06 03 77"),
        (Start(Role.STIMULATED, True, 0.01, 0.5), "02 01 10270000 20a10700"),
    ],
)
def test_bytes(value, expected):
    assert value.pack() == bytes.fromhex(expected)
    assert type(value).unpack(bytes.fromhex(expected)) == value


def test_bodies_are_packed_with_no_sequence_or_status():
    sizes = {kind: layout.itemsize for kind, layout in REPORTS.items()}
    assert (sizes["gyro"], sizes["star_tracker"], sizes["gnss"], sizes["wheel"]) == (12, 16, 44, 8)
    assert STIMULI["gyro"].descr == [("rate_rad_s", "<f8", (3,)), ("span_s", "<f8")]
    assert COMMANDS["wheel"].descr == [("motor_torque_n_m", "<f4")]
    assert [layout.itemsize for layout in OUTPUTS.values()] == [8, 8, 16, 128]


@pytest.mark.parametrize(("kind", "data"), [(Message, 15), (Hello, 3), (Unit, 1), (Start, 9)])
def test_what_is_a_byte_short_is_refused(kind, data):
    with pytest.raises(Malformed, match=f"not {data}"):
        kind.unpack(b"\1" * data)


def test_an_unknown_kind_is_read_and_a_long_time_out_is_clamped():
    assert Unit.unpack(b"\x63\x01x").kind == "kind 99"
    assert Start(Role.REAL, False, 1, 1e6).pack()[-4:] == b"\xff" * 4


def test_colours_are_left_out_of_text():
    assert printable(b"\x1b[0;32mI (29) boot:\t23 \xc2\xb0C\x1b[0m\r\n") == "I (29) boot: 23 °C"


@given(st.binary() | st.text().map(str.encode))
def test_no_text_holds_a_control_code(data):
    assert printable(b"a\x1b]0;title\x07\xc2\x9b" + data).isprintable()
