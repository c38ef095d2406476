from pathlib import Path
from typing import Annotated, Literal

import pytest
from pydantic import Field, model_validator

from flatsat_core.errors import InputError
from flatsat_core.mission.document import Document
from flatsat_core.mission.schema.base import BadValue, Direction, Name, Positive, Table, Vector
from flatsat_core.mission.schema.times import UtcTime


class Wheel(Table):
    kind: Literal["wheel"]
    max_torque_n_m: Positive
    axis: Direction = (1, 0, 0)


class Heater(Table):
    kind: Literal["heater"]
    heater: int = 0
    low_c: float = 0
    high_c: float = 10

    @model_validator(mode="after")
    def _ordered(self):
        if self.low_c >= self.high_c:
            raise BadValue(("low_c",), "must be below high_c")
        return self


class Transition(Table):
    source: Literal["safe", "imaging"] = Field(alias="from")


class Craft(Table):
    devices: dict[Name, Annotated[Wheel | Heater, Field(discriminator="kind")]] = Field({})
    transitions: tuple[Transition, ...] = Field((), min_length=1)
    inertia: Vector | tuple[Vector, Vector, Vector] | None = None
    gain: float | Vector = 1
    spare: Annotated[Wheel, Field(discriminator="kind")] | None = None
    epoch: UtcTime | None = None


BASE = """\
gain = [1, 2, 3]
[devices.wheel_1]
kind = "wheel"
max_torque_n_m = 0.1
[devices.wheel_2]
kind = "wheel"
max_torque_n_m = 0.2
"""


def resolve(reference, folder):
    if not (folder / reference).exists():
        raise InputError(f"no mission {reference}")
    return folder / reference


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(text, name="sat.toml"):
        Path(name).write_text(text, encoding="utf-8")
        return Document.read(Path(name), resolve)

    read(BASE, "base.toml")
    return read


def refusal(read, text):
    with pytest.raises(InputError) as caught:
        read(text).validate(Craft)
    return str(caught.value)


def test_extending_merges_tables_replaces_lists_and_removes(read):
    document = read(
        'format_version = 1\nextends = "base.toml"\nremove = ["devices.wheel_2"]\n'
        "gain = [4]\ndevices.wheel_1.max_torque_n_m = 0.5"
    )
    wheel = {"kind": "wheel", "max_torque_n_m": 0.5}
    assert document.data == {"gain": [4], "devices": {"wheel_1": wheel}}
    assert document.file_of(("devices", "wheel_1", "kind")) == Path("base.toml")
    assert document.file_of(("devices", "wheel_1", "max_torque_n_m")) == Path("sat.toml")
    assert str(document.error(("gain", 0, "x"), "why")) == "sat.toml:4: gain[0].x: why"


def test_overrides_keep_their_places_and_leave_both_documents_alone(read):
    mission = read(BASE, "base.toml")
    scenario = read('[overrides]\nremove = ["devices.wheel_1"]\ndevices.wheel_2.max_torque_n_m = 0')
    merged = mission.overlaid(scenario, ("overrides",))
    assert list(merged.data["devices"]) == ["wheel_2"]
    with pytest.raises(InputError, match=r"^sat.toml:3: devices.wheel_2.max_torque_n_m: must be"):
        merged.validate(Craft)
    assert len(mission.validate(Craft).devices) == 2
    assert "remove" in scenario.data["overrides"]
    assert mission.overlaid(scenario, ("absent",)).data == mission.data


def test_a_removal_in_overrides_is_inherited(read):
    read('overrides.remove = ["devices.wheel_1"]', "first.toml")
    scenario = read('extends = "first.toml"\noverrides.gain = 2')
    merged = read(BASE, "base.toml").overlaid(scenario, ("overrides",))
    assert (list(merged.data["devices"]), merged.data["gain"]) == (["wheel_2"], 2)


def test_letter_case_does_not_matter_in_keys_and_choices(read):
    clean = read('extends = "base.toml"\ndevices.h.kind = "heater"\n[[transitions]]\nfrom = "safe"')
    loud = read('Extends = "base.toml"\nDevices.h.KIND = "Heater"\n[[Transitions]]\nFrom = "SAFE"')
    assert loud.validate(Craft) == clean.validate(Craft)


def test_a_long_chain_is_refused(read):
    for n in range(20):
        Path(f"{n}.toml").write_text(f'extends = "{n + 1}.toml"', encoding="utf-8")
    assert "at most 16 files" in refusal(read, 'extends = "0.toml"')


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('extends = "sat.toml"', "extends: the files extend each other: sat.toml -> sat.toml"),
        ('extends = "gone"', "extends: no mission gone"),
        ("extends = 3", "extends: must name one file or bundled name, in quotes"),
        ('extend = "base.toml"', "extend: unknown key; did you mean extends?"),
        (
            "format_version = 2",
            "format_version: 2 is newer than format 1; upgrade flatsat to read it",
        ),
        (
            'remove = ["devices.weel_2"]\nextends = "base.toml"',
            "remove[0]: devices.weel_2 is not inherited; did you mean wheel_2?",
        ),
        (
            'devices.w = {kind = "wheel", max_torque_nm = 1}',
            "devices.w.max_torque_nm: unknown key; did you mean max_torque_n_m?",
        ),
        ('devices.w.kind = "wheel"', "devices.w.max_torque_n_m: missing; this key is required"),
        ('devices.w.kind = "weel"', 'devices.w.kind: cannot be "weel"; did you mean wheel?'),
        ("devices.w = {}", "devices.w.kind: missing; choose from heater, wheel"),
        ('devices.w.knd = "wheel"', "devices.w.knd: unknown key; did you mean kind?"),
        ("spare = {}", "spare.kind: missing; choose from wheel"),
        ("devices.w = 1", "devices.w: must be a table, not 1"),
        ('devices.h = {kind = "heater", low_c = 20}', "devices.h.low_c: must be below high_c"),
        (
            'devices.h = {kind = "heater", heater = 1.5}',
            "devices.h.heater: must be a whole number, not 1.5",
        ),
        (
            'devices.w = {kind = "wheel", max_torque_n_m = -1}',
            "devices.w.max_torque_n_m: must be greater than 0, not -1",
        ),
        (
            'transitions = [{from = "save"}]',
            'transitions[0].from: cannot be "save"; did you mean safe?',
        ),
        ("transitions = []", "transitions: must not be empty"),
        ("gain = true", "gain: must be a number, not true or false"),
        ("gain = [1, true, 3]", "gain[1]: must be a number, not true or false"),
        ("gain = [1]", "gain: must have 3 values, not 1"),
        ("gain = [1, 2, 3, 4]", "gain: must have 3 values, not 4"),
        ('gain = "high"', 'gain: must be a number or a list, not "high"'),
        ("gain = [1, 2, nan]", "gain[2]: must be a finite number, not nan"),
        ("Gain = 1\ngain = 2", "Gain: given twice, also as gain"),
        ("inertia = [[1, 0, 0], [0, 1], [0, 0, 1]]", "inertia[1]: must have 3 values, not 2"),
        ('inertia = [1, "x", 1]', 'inertia[1]: must be a number, not "x"'),
    ],
)
def test_one_mistake_gets_one_plain_line(read, text, message):
    place, _, rest = refusal(read, text).partition(": ")
    assert place.startswith("sat.toml:")
    assert rest == message


def test_names_and_times_explain_their_rules(read):
    first, second = refusal(read, 'epoch = "01/02/2026"\ndevices."My H".kind = "heater"').split(
        "\n"
    )
    assert first.startswith('sat.toml:1: epoch: "01/02/2026" is ambiguous')
    assert second.startswith('sat.toml:2: devices."My H": "My H" is not a valid name; a name')


def test_many_problems_are_listed_in_order_up_to_a_limit(read):
    lines = refusal(read, "".join(f"key_{n} = 1\n" for n in range(25))).split("\n")
    assert [line.split(":")[1] for line in lines[:-1]] == [str(n) for n in range(1, 21)]
    assert lines[-1] == "and 5 more"
