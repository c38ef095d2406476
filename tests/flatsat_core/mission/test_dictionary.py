import pytest

from flatsat_core.errors import InputError
from flatsat_core.mission.dictionary import CommandDef, Dictionary
from flatsat_core.mission.fields import Field, Kind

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
