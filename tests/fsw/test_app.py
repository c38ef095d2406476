import subprocess
import sys
from pathlib import Path
from typing import Literal

import numpy as np
import pytest
from numpy.typing import NDArray

from flatsat_core.errors import InputError
from flatsat_core.mission.fields import Kind
from fsw.app import (
    U16,
    XYZ,
    App,
    Event,
    OnboardTime,
    Parameter,
    Rejected,
    Severity,
    build_dictionary,
    command,
    telemetry,
)
from fsw.services import SERVICES
from tests.fsw.computer_rig import BreadOven, Door, Rig, small_mission


def test_a_command_comes_from_its_method():
    commands = build_dictionary(small_mission(), [BreadOven]).commands
    set_band = commands["bread_oven.set_band"]
    zone, low, high = set_band.arguments
    assert set_band.description == "Set the temperatures at which a zone's heater switches."
    assert zone.choices == {"top": 0, "bottom": 1}
    assert (low.kind, low.default) == (Kind.F64, None)
    assert (high.unit, high.high, high.default) == ("°C", 250, 30.0)
    assert commands["bread_oven.move"].hazardous
    assert not set_band.hazardous


def test_telemetry_takes_its_type_from_its_annotation_and_no_app_is_run():
    class GPSReceiver(App):
        def __init__(self, flight):
            raise AssertionError

        @telemetry(each=XYZ, double=True)
        def r_m(self) -> NDArray[np.float64]: ...
        @telemetry(each=lambda m: m.thermal, limits=lambda m: {"top": (1, 2)})
        def warmth(self) -> tuple[float, ...]: ...
        @telemetry
        def tracked(self) -> U16: ...
        @telemetry
        def fix(self) -> Literal["none", "full"]: ...
        @telemetry
        def at(self) -> OnboardTime: ...

    entries = build_dictionary(small_mission(), [GPSReceiver]).telemetry
    assert {name.removeprefix("gps_receiver."): e.field.kind for name, e in entries.items()} == {
        **dict.fromkeys(["r_m.x", "r_m.y", "r_m.z"], Kind.F64),
        **dict.fromkeys(["warmth.top", "warmth.bottom"], Kind.F32),
        "tracked": Kind.U16,
        "fix": Kind.ENUM8,
        "at": Kind.TIME,
    }
    assert not entries["gps_receiver.warmth.top"].within_limits(3)
    assert entries["gps_receiver.warmth.bottom"].within_limits(3)


def untyped(self, value): ...
def text(self) -> str: ...
def scalar(self) -> float: ...


@pytest.mark.parametrize(
    ("member", "message"),
    [
        (command(untyped), "value: cannot send"),
        (telemetry(text), "fixed size"),
        (telemetry(each=XYZ)(scalar), "return a sequence"),
        (Parameter(3.0, high=1), "at most 1"),
        (Event(Severity.LOW, "{zone}", zoen=int), "did you mean zone"),
        (Event(Severity.LOW, "{door:.1f}", door=Door), "cannot be formatted"),
        (Event(Severity.LOW, "{door.name}"), "plain name"),
    ],
)
def test_a_bad_declaration_is_named(member, message):
    with pytest.raises(InputError, match=rf"Faulty\.thing: .*{message}"):
        build_dictionary(small_mission(), [type("Faulty", (App,), {"thing": member})])


def test_a_misspelt_report_parameter_gets_the_nearest_name():
    with pytest.raises(InputError, match=r"reports\.hk: .*did you mean bread_oven\.door"):
        Rig(reports={"hk": {"parameters": ["bread_oven.dor"]}})


def test_two_apps_cannot_share_a_name():
    with pytest.raises(InputError, match="two apps are named bread_oven"):
        Rig(BreadOven)


def test_on_board_callers_are_checked_like_the_ground():
    rig = Rig()
    rig.flight.execute("bread_oven.move", to="open")
    assert rig.oven.position is Door.OPEN
    assert rig.read("bread_oven.door") == "open"
    assert rig.read("bread_oven.flux_w.y") == 2.0
    with pytest.raises(Rejected, match="at most 250 °C"):
        rig.flight.execute("bread_oven.set_band", zone="top", low_c=0, high_c=300)
    with pytest.raises(InputError, match=r"did you mean bread_oven\.steps"):
        rig.flight.reader("bread_oven.step")


def test_the_hash_follows_the_declarations_and_not_the_process():
    code = (
        "from tests.fsw.computer_rig import *; from fsw.app import build_dictionary;"
        "print(build_dictionary(small_mission(), [BreadOven, *SERVICES]).hash)"
    )
    root = Path(__file__).parents[2]
    elsewhere = int(subprocess.check_output([sys.executable, "-c", code], cwd=root))
    other = small_mission(thermal={"top": {"heat_capacity_j_k": 1}})
    assert build_dictionary(small_mission(), [BreadOven, *SERVICES]).hash == elsewhere
    assert build_dictionary(other, [BreadOven, *SERVICES]).hash != elsewhere
