import json
from datetime import UTC, datetime

import pytest

from flatsat.reference import load_spacecraft
from flatsat_core.errors import InputError
from flatsat_core.link.time_code import onboard_time
from ground.console.desk.descriptions import dictionary_view
from ground.console.desk.json_values import ArgumentReader
from ground.console.pages.command_form_draft import Draft, Unfinished, search
from ground.console.pages.command_form_values import (
    default_text,
    hint,
    read_time_tag_s,
    read_value,
)
from ground.console.views import FieldView

EPOCH = datetime(2030, 1, 31, 12, tzinfo=UTC)


@pytest.fixture(scope="module")
def dictionary():
    return load_spacecraft("horus").dictionary


@pytest.fixture(scope="module")
def specs(dictionary):
    return {spec.name: spec for spec in dictionary_view(dictionary).commands}


def on_board(dictionary, draft):
    """The instructions that the spacecraft finds in what the form sends."""
    command = dictionary.commands[draft.spec.name]
    sent = json.loads(json.dumps(draft.arguments()))
    return command.decode(command.encode(ArgumentReader(dictionary).read(command.name, sent)))


def type_in(row, **typed):
    for entry in row.entries():
        if entry.field.name in typed:
            entry.enter(typed.pop(entry.field.name))
    assert not typed


def fill(row, choice):
    """Types into every field, and gives the values that were meant."""
    meant = {}
    for entry in row.entries():
        field = entry.field
        assert "None" not in hint(field) + default_text(field)
        if field.kind == "group":
            entry.add_row()
            rows = [fill(each, choice) for each in entry.rows]
            value = tuple(each if len(each) > 1 else next(iter(each.values())) for each in rows)
        elif field.kind == "packet":
            entry.enter("test.ping")
            value = APacket(17, 1)
        else:
            typed, value = sample(field, choice)
            entry.enter(typed)
        assert not entry.problem
        meant[field.name] = value
    return meant


def sample(field, choice):
    if field.choices:
        return (field.choices[choice % len(field.choices)],) * 2
    match field.kind:
        case "bool":
            return (choice == 0,) * 2
        case "string" | "name":
            return "a b", "a b"
        case "bytes":
            return "0A ff", b"\x0a\xff"
        case "time":
            return "2030-01-31 12:00", onboard_time(EPOCH)
        case "duration":
            return "1m 30s", 90.0
    limit = field.low if choice == 0 else field.high
    return ("1", 1) if limit is None else (str(limit), pytest.approx(limit, rel=1e-6))


class APacket:
    def __init__(self, service, subtype):
        self._type = bytes([service, subtype])

    def __eq__(self, packet):
        return packet[7:9] == self._type


@pytest.mark.parametrize("choice", [0, 1, -1])
def test_every_command_arrives_as_it_was_typed(dictionary, specs, choice):
    assert len(specs) > 100
    for spec in specs.values():
        draft = Draft(spec, specs)
        if draft.repeatable and choice:
            draft.add_instruction()
        meant = [fill(row, choice) for row in draft.instructions]
        assert meant == on_board(dictionary, draft), spec.name


def test_an_untouched_form_is_complete_only_if_the_dictionary_needs_nothing(dictionary, specs):
    for name, spec in specs.items():
        try:
            expected = dictionary.commands[name].instructions({})
        except InputError:
            with pytest.raises(Unfinished, match="needs a value"):
                Draft(spec, specs).arguments()
        else:
            found = on_board(dictionary, Draft(spec, specs))
            assert [row.keys() for row in found] == [row.keys() for row in expected], name


def test_a_field_that_no_longer_applies_is_not_sent(specs):
    draft = Draft(specs["schedule.delete_window"], specs)
    type_in(draft.instructions[0], start="2030-01-31T12:00Z", end="nonsense")
    type_in(draft.instructions[0], window="from")
    assert draft.arguments() == {"window": "from", "start": "2030-01-31T12:00:00+00:00"}


def test_a_value_typed_for_one_variant_does_not_go_to_another(specs):
    draft = Draft(specs["parameters.set"], specs)
    first, second, *_ = draft.spec.arguments[0].choices
    type_in(draft.instructions[0], parameter=first, value="1")
    type_in(draft.instructions[0], parameter=second)
    with pytest.raises(Unfinished, match="value: needs a value"):
        draft.arguments()


def test_an_instruction_keeps_the_default_that_another_overrides(dictionary, specs):
    draft = Draft(specs["schedule.delete"], specs)
    draft.add_instruction()
    type_in(draft.instructions[0], sequence_count="5", apid="0x10")
    type_in(draft.instructions[1], sequence_count="6")
    assert on_board(dictionary, draft) == [
        {"source_id": 0, "apid": 16, "sequence_count": 5},
        {"source_id": 0, "apid": 1, "sequence_count": 6},
    ]


def test_instructions_of_different_shapes_are_refused(specs):
    draft = Draft(specs["monitors.modify"], specs)
    draft.add_instruction()
    fill(draft.instructions[0], 0)
    fill(draft.instructions[1], 1)
    with pytest.raises(Unfinished, match="one by one"):
        draft.arguments()


def test_a_packet_carries_a_command_with_its_own_arguments(specs):
    draft = Draft(specs["actions.add"], specs)
    type_in(draft.instructions[0], event="fdir.decided", request="modes.set")
    with pytest.raises(Unfinished, match="mode: needs a value"):
        draft.arguments()
    *_, request = draft.instructions[0].entries()
    type_in(request.carries.instructions[0], mode="safe")
    assert draft.arguments()["request"] == {"name": "modes.set", "arguments": {"mode": "safe"}}


@pytest.mark.parametrize(
    ("kind", "typed", "value"),
    [
        ("uint8", " 007 ", 7),
        ("uint8", "0XFF", 255),
        ("uint64", "18446744073709551615", 2**64 - 1),
        ("float64", "−1.5e3", -1500.0),
        ("duration", "-1H 30min", -5400.0),
        ("bytes", "0x0a, 0xFF", "0aff"),
        ("time", "2030-01-31T14:00:00+02:00", "2030-01-31T12:00:00+00:00"),
        ("time", "2030-01-31 12:00:00 utc", "2030-01-31T12:00:00+00:00"),
    ],
)
def test_values_are_read_as_people_type_them(kind, typed, value):
    assert read_value(FieldView("x", kind), typed) == value


@pytest.mark.parametrize(
    ("field", "typed", "problem"),
    [
        (FieldView("x", "uint8"), "256", "must be at most 255, not 256"),
        (FieldView("x", "uint8"), "1.5", "must be a whole number"),
        (FieldView("x", "float32", "s", low=0), "-1", "must be at least 0 s"),
        (FieldView("x", "float64"), "nan", "must be finite"),
        (FieldView("x", "float64"), "1,5", "must be a number"),
        (FieldView("x", "duration"), "1.2.3h", "must be a duration"),
        (FieldView("x", "bytes"), "abc", "must be pairs of hexadecimal"),
        (FieldView("x", "time"), "tomorrow", "must be a time in UTC"),
    ],
)
def test_a_wrong_value_says_what_is_wanted(field, typed, problem):
    with pytest.raises(InputError, match=f"^{problem}"):
        read_value(field, typed)


def test_time_tags():
    def tag(typed, from_now=False):
        return read_time_tag_s(typed, from_now=from_now, epoch=EPOCH, now_s=86_400 + 60)

    assert tag("10m", from_now=True) == 86_400 + 660
    assert tag("12:05") == tag("2030-02-01 12:05:00") == 86_400 + 300
    for typed, from_now, problem in [
        ("12:00:30", False, "in the future"),
        ("-5", True, "in the future"),
        ("25:00", False, "a time of day"),
        ("1e300", True, "later than the on-board clock"),
    ]:
        with pytest.raises(InputError, match=problem):
            tag(typed, from_now)


def test_search_puts_names_before_descriptions(specs):
    assert search(specs, "FDIR.enable")[0].name == "fdir.enable"
    found = [spec.name for spec in search(specs, "set mode")]
    assert found[0] == "modes.set"
    assert len(search(specs, "")) == len(specs)
    assert not search(specs, "no such thing")
