from dataclasses import replace

import pytest

from flatsat_core.errors import InputError
from flatsat_core.mission.dictionary import CommandDef, Dictionary, EventDef, Severity
from flatsat_core.mission.fields import Field, Kind, LayoutError

MODE = Field("mode", Kind.ENUM8, choices={"safe": 0, "imaging": 7})


@pytest.mark.parametrize(
    ("field", "value", "octets"),
    [
        (Field("a", Kind.BOOL), True, "01"),
        (Field("a", Kind.I16), -2, "fffe"),
        (Field("a", Kind.U64), 2**64 - 1, "ff" * 8),
        (Field("a", Kind.F32), 1.5, "3fc00000"),
        (Field("a", Kind.F64), -2.0, "c000000000000000"),
        (Field("a", Kind.TIME), 256.25, "2e000001004000"),
        (Field("a", Kind.STRING), "é", "02c3a9"),
        (Field("a", Kind.BYTES), b"\xab", "0001ab"),
        (Field("a", Kind.DURATION), 10.0, "0000000a0000"),
        (Field("a", Kind.DURATION), -0.25, "ffffffffc000"),
        (Field("a", Kind.NAME, max_octets=4), "ab", "61620000"),
        (Field("a", Kind.GROUP, members=(MODE,)), ("imaging", "safe"), "00020700"),
        (MODE, "imaging", "07"),
    ],
)
def test_known_encodings(field, value, octets):
    assert field.encode(field.check(value)).hex() == octets
    assert field.decode(bytes.fromhex(octets)) == (value, len(octets) // 2)
    with pytest.raises(InputError, match="too soon"):
        field.decode(bytes.fromhex(octets)[:-1])


@pytest.mark.parametrize(
    ("field", "value", "message"),
    [
        (Field("a", Kind.U8), 256, "at most 255"),
        (Field("a", Kind.U8), 1.5, "whole number"),
        (Field("a", Kind.F64), True, "must be a number"),
        (Field("a", Kind.F64), float("inf"), "finite"),
        (Field("a", Kind.F64), 10**400, "at most"),
        (Field("a", Kind.F32, "m", low=1), 0, "at least 1 m"),
        (Field("a", Kind.BOOL), "no", "true or false"),
        (Field("a", Kind.TIME), "noon", "ISO 8601"),
        (Field("a", Kind.STRING, max_octets=3), "éé", "4 octets"),
        (Field("a", Kind.PACKET), bytes(8), "whole space packet"),
        (Field("a", Kind.NAME), "é", "ASCII"),
        (Field("a", Kind.NAME), "", "1 to 255"),
        (Field("a", Kind.DURATION), 2**31, "at most"),
        (MODE, "imageing", "did you mean imaging"),
    ],
)
def test_bad_values_are_refused_with_the_cause(field, value, message):
    with pytest.raises(InputError, match=message):
        field.check(value)


def test_long_text_in_telemetry_is_cut_between_characters():
    assert Field("a", Kind.STRING, max_octets=3).saturate("éé") == "é"


def test_a_code_is_not_mistaken_for_a_label_that_is_a_number():
    with pytest.raises(InputError, match="no value has the code 2"):
        Field("a", Kind.ENUM8, choices={"1": 0, "2": 1}).decode(b"\2")


def test_names_are_checked_with_a_suggestion():
    command = CommandDef("modes.set", 8, 1, (MODE,), function_id=3)
    dictionary = Dictionary(1, commands=[command])
    assert command.encode({"mode": "imaging"}).hex() == "000307"
    assert dictionary.identify_command(8, 1, b"\0\3\7") is command
    with pytest.raises(InputError, match=r"did you mean modes\.set"):
        dictionary.commands["mode.set"]
    with pytest.raises(InputError, match=r"modes\.set: mod: unknown argument; did you mean mode"):
        command.encode({"mod": "safe"})
    with pytest.raises(InputError, match="mode: missing"):
        command.encode({})


ROWS = Field("rows", Kind.GROUP, members=(Field("n", Kind.U8), replace(MODE, default="safe")))


def test_a_group_takes_rows_as_users_give_them():
    assert ROWS.encode(ROWS.check([5, {"n": 6, "mode": "imaging"}])).hex() == "000205000607"
    assert ROWS.check(5) == ROWS.check(range(5, 6)) == ({"n": 5, "mode": "safe"},)
    assert Field("a", Kind.GROUP, members=(MODE,)).check("safe") == ("safe",)
    with pytest.raises(InputError, match="rows: n: must be at most 255"):
        ROWS.check([1, 256])
    with pytest.raises(InputError, match="each entry must be a mapping of n, mode"):
        replace(ROWS, members=(Field("n", Kind.U8), MODE)).check([1])


def test_groups_nest_and_a_count_beyond_the_data_is_an_error():
    outer = Field("outer", Kind.GROUP, members=(ROWS,))
    octets = outer.encode(outer.check([[1], []]))
    assert octets.hex() == "0002000101000000"
    assert outer.decode(octets) == ((({"n": 1, "mode": "safe"},), ()), 8)
    with pytest.raises(LayoutError):
        outer.decode(b"\xff\xff" + octets[2:])


def test_lists_are_the_instructions_of_a_counted_command():
    command = CommandDef("a.b", 3, 31, (MODE, Field("n", Kind.U8, high=9)), counted=True)
    given = {"mode": ["safe", "imaging"], "n": 4}
    assert command.encode(given) == command.encode(command.check(given)) == b"\0\2\0\4\7\4"
    for bad in [1, 2, 3], []:
        with pytest.raises(InputError, match="mode, n: lists need one length"):
            command.check(given | {"n": bad})
    unknown, good, high = command.decode(b"\0\3\1\4\7\4\7\x0a")
    assert (good, str(unknown)) == ({"mode": "imaging", "n": 4}, "mode: no value has the code 1")
    assert "at most 9" in str(high)


def test_an_argument_that_would_not_be_sent_is_refused():
    extra = Field("n", Kind.U8, present_when=("mode", ("imaging",)))
    command = CommandDef("a.b", 11, 6, (MODE, extra))
    assert command.encode({"mode": "safe"}) == b"\0"
    assert command.decode(b"\7\3") == [{"mode": "imaging", "n": 3}]
    with pytest.raises(InputError, match="n: is not used when mode is safe"):
        command.encode({"mode": "safe", "n": 3})


def test_a_time_in_an_event_reads_as_utc_unless_it_is_formatted_as_a_number():
    event = EventDef(1, "a.b", Severity.INFO, "At {time}, {time:.1f}", (Field("time", Kind.TIME),))
    assert event.text({"time": 86_461.5}) == "At 2000-01-02 00:01:01, 86461.5"
