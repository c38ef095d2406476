import json
from contextlib import suppress
from dataclasses import asdict

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flatsat_core.errors import InputError
from flatsat_core.link.pus_requests import read_request
from ground.console.desk.descriptions import dictionary_view
from ground.console.desk.json_values import ArgumentReader


@pytest.fixture(scope="module")
def dictionary(desk_plan):
    return desk_plan.spacecraft.dictionary


def checked(dictionary, command, /, **given):
    return dictionary.commands[command].check(ArgumentReader(dictionary).read(command, given))


def test_values_are_read_as_forms_and_json_give_them(dictionary):
    load = checked(dictionary, "link.load_key", number=" 0x0A ", wrapped="0xDE:ad " + "00" * 38)
    assert (load["number"], load["wrapped"][:3]) == (10, b"\xde\xad\0")
    assert checked(dictionary, "files.create", name="12", max_size=1e3, locked="True") == {
        "repository": "/", "name": "12", "max_size": 1000, "locked": True,
    }  # fmt: skip
    names = ["arming.timeout_s", "schedule.late_limit_s"]
    assert checked(dictionary, "parameters.set", parameter=names, value=["90", "1e1"])["value"] == (
        90,
        10,
    )
    shift = checked(
        dictionary, "schedule.shift", offset_s="-1.5", requests=["7", {"sequence_count": 8.0}]
    )
    assert [row["sequence_count"] for row in shift["requests"]] == [7, 8]

    inner = {"name": "modes.set", "arguments": {"mode": "safe"}}
    insert = checked(dictionary, "schedule.insert", time="2000-01-02T01:00:00+01:00", request=inner)
    assert insert["time"] == 86_400
    assert read_request(dictionary, insert["request"]).instructions == [{"mode": "safe"}]
    again = checked(dictionary, "schedule.insert", time=86_400, request=insert["request"].hex())
    assert again == insert


@pytest.mark.parametrize(
    ("command", "given", "cause"),
    [
        ("link.load_key", {"number": 1, "wrapped": "abc"}, "wrapped: must be hexadecimal"),
        ("files.create", {"name": "a", "max_size": "1.5"}, "max_size: must be a whole number"),
        ("files.create", {"name": "a", "locked": "perhaps"}, "locked: must be true or false"),
        ("schedule.shift_all", {"offset_s": "nan"}, "offset_s: must be finite"),
        ("schedule.insert", {"time": "noon", "request": {"name": "test.ping"}}, "ISO 8601"),
        ("schedule.insert", {"time": 1, "request": {"name": "modes.set"}}, "request: .*missing"),
    ],
)
def test_a_bad_value_is_named(dictionary, command, given, cause):
    with pytest.raises(InputError, match=cause):
        checked(dictionary, command, **given)


VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.just("name"), inner),
    max_leaves=4,
)


@pytest.mark.slow
@settings(max_examples=30)
@given(VALUES)
def test_no_json_value_is_worse_than_refused(dictionary, value):
    for name, command in dictionary.commands.items():
        with suppress(InputError):
            given = {argument.name: value for argument in command.arguments}
            assert command.encode(checked(dictionary, name, **given)) is not None


def test_the_dictionary_view_is_json_and_gives_limits_and_ranges(dictionary):
    view = json.loads(json.dumps(asdict(dictionary_view(dictionary)), allow_nan=False))
    charge = next(each for each in view["parameters"] if each["name"] == "power.charge")
    assert (charge["low"], charge["high"]) == dictionary.telemetry["power.charge"].limits
    delete = next(each for each in view["commands"] if each["name"] == "schedule.delete")
    assert delete["counted"]
    assert (delete["arguments"][-1]["low"], delete["arguments"][-1]["high"]) == (0, 65_535)
