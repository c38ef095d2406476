"""Each rule of REAVER's Listing A.1, by its lines, on readings that are made up."""

import itertools

import pytest

from fsw.feed.logic import Logic
from tests.feed_rig import SET_BAR, TANKS, sheet

NORMAL = dict.fromkeys(sheet().vessels, SET_BAR) | {"helium": 228.0}
COLD = dict.fromkeys(NORMAL, 0.0) | dict.fromkeys(TANKS, 3.0) | {"helium": 228.0}
INLETS = {f"{tank}_inlet" for tank in TANKS}
GAS_SIDE = {"supply", "regulator", "pressurant"}
_CLOCK = itertools.count()


def read(logic, times=1, base=NORMAL, **bar):
    for _ in range(times):
        logic.step(float(next(_CLOCK)), base | bar)
    return logic.memory


@pytest.fixture
def logic():
    return Logic(sheet())


def test_1_to_5_all_stays_shut_before_the_start():
    memory = read(Logic(sheet(start="closed")), 5, COLD)
    assert (memory.phase, memory.open, memory.ready) == ("closed", {"regulator"}, set())


def test_7_to_24_and_39_to_47_start_up_in_order():
    logic = Logic(sheet(start="closed"))
    logic.begin(blowdown=False)
    assert read(logic, 5, COLD, regulator_outlet=16).open == {"regulator", "supply"}
    assert read(logic, 5, COLD, regulator_outlet=18).open == {"regulator", "supply"}
    memory = read(logic, 5, COLD, regulator_outlet=17)
    assert (memory.phase, memory.open) == ("pressurising", GAS_SIDE | INLETS)
    read(logic, main=0, rcs=0)
    assert (memory.phase, memory.ready) == ("pressurised", set())
    assert memory.open - GAS_SIDE - INLETS == {"main_isolation", "rcs_isolation", "tank_1_outlet"}
    assert read(logic, 5, main=0).ready == {"rcs"}
    assert read(logic).ready == {"rcs", "main"}


def test_a_start_that_does_not_come_up_is_a_fault():
    logic = Logic(sheet(start="closed", start_within_s=10))
    logic.begin(blowdown=False)
    assert read(logic, 11, COLD).phase == "pressurising"
    assert read(logic, 1, COLD).phase == "fault"
    assert logic.memory.cause == "regulator_outlet"


@pytest.mark.parametrize("manifold", ["rcs", "main"])
def test_31_to_37_and_54_to_60_regulate_by_the_selected_outlet(logic, manifold):
    logic.select("tank_3")
    outlets = [
        [valve for valve in read(logic, **{manifold: bar}).open if valve.endswith("_outlet")]
        for bar in (17.5, 17.9, 17.5, 17.1)
    ]
    assert outlets == [["tank_3_outlet"], [], [], ["tank_3_outlet"]]


def test_a_branch_that_is_low_overrules_one_that_is_high(logic):
    assert "tank_1_outlet" in read(logic, main=18, rcs=17).open


@pytest.mark.parametrize("tank", TANKS)
def test_62_to_70_open_the_inlet_of_a_low_tank(logic, tank):
    logic.memory.open -= INLETS
    assert read(logic, **{tank: 17.1}).open & INLETS == {f"{tank}_inlet"}


@pytest.mark.parametrize("bar", [15.4, 19.0])
@pytest.mark.parametrize("vessel", [*TANKS, "main", "rcs", "line"])
def test_73_to_77_isolate_an_abnormal_pressure_for_good(logic, vessel, bar):
    assert read(logic, 2, **{vessel: bar}).phase == "pressurised"
    read(logic, **{vessel: bar})
    memory = read(logic, 5)
    assert (memory.phase, memory.cause, memory.ready) == ("fault", vessel, set())
    assert memory.open == GAS_SIDE


def test_a_passing_spike_or_a_masked_transducer_is_no_fault(logic):
    for bar in 10, 10, SET_BAR, 10, 10:
        read(logic, rcs=bar)
    logic.memory.masked.add("tank_2")
    memory = read(logic, 9, tank_2=40)
    assert (memory.phase, memory.open) == ("pressurised", sheet().open_at_start)


def test_79_to_82_vent_helium_above_proof_and_leave_the_thrusters(logic):
    before = set(read(logic, helium=387).open)
    assert read(logic, helium=388).open - before == {"helium_dump", "helium_vent"}
    assert read(logic, 5, helium=320).ready == {"rcs", "main"}
    assert logic.venting() == ["helium"]
    assert read(logic, helium=309).open == before


def test_84_to_88_shut_down_above_burst(logic):
    read(logic, helium=466)
    memory = read(logic, 5, helium=1)
    assert (memory.phase, memory.ready) == ("shutdown", set())
    assert memory.open == {"supply", "pressurant", "helium_dump", "helium_vent"}


@pytest.mark.parametrize("vessel", ["line", *TANKS])
def test_90_to_113_open_the_matching_vent_at_once(logic, vessel):
    read(logic, **{vessel: 22.3})
    assert logic.venting() == []
    assert ("supply" in read(logic, **{vessel: 22.5}).open) == (vessel != "line")
    read(logic, **{vessel: 18})
    assert logic.venting() == [vessel]
    read(logic, **{vessel: 17.5})
    assert logic.venting() == []


def test_blowdown_leaves_the_helium_shut_off_and_has_wider_limits(logic):
    read(logic, 3, tank_1=5)
    logic.memory.unused.add("tank_1")
    logic.select("tank_2")
    logic.begin(blowdown=True)
    memory = read(logic, 5, tank_1=0, tank_2=20, main=20, rcs=20, line=0, tank_3=13)
    assert memory.open == {"regulator", "tank_2_outlet", "main_isolation", "rcs_isolation"}
    assert read(logic, 3, tank_3=12.8).phase == "fault"
