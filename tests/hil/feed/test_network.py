"""The feed's physics against closed forms, SciPy and the study's sizing."""

import math

import pytest
from scipy.constants import R
from scipy.integrate import solve_ivp

from hil.feed.network import Network
from tests.feed_rig import SET_BAR, TANKS, sheet

LOAD_KG, KG_L = 1172.2, 1.24
ULLAGE_L = 368 - LOAD_KG / 4 / KG_L
HELIUM_J_KG_K = R / 4.002602e-3
HELIUM_BAR = 4.5 * HELIUM_J_KG_K * 293.15 / 0.120 / 1e5
LIQUID_SIDE = ("_inlet", "_outlet", "_isolation")


def network(opened=(), shut=(), leaks=None, **changes):
    made = Network(sheet(**changes), LOAD_KG)
    valves = {valve for valve in made.open if not valve.endswith(tuple(shut))}
    made.arrange(valves | set(opened), leaks or {})
    return made


def run(made, for_s, **kg_s):
    drawn_kg = {name: flow / 2 for name, flow in kg_s.items()}
    return sum(made.advance(0.5, drawn_kg) for _ in range(round(2 * for_s)))


def test_a_feed_at_rest_is_still_and_at_the_ideal_gas_pressure():
    run(made := network(), 0.5)
    assert made.is_still
    assert made.bar["helium"] == pytest.approx(HELIUM_BAR, rel=1e-4)


@pytest.mark.parametrize("steps", [1, 200])
def test_a_regulated_draw_takes_the_helium_of_the_studys_equation_8_4_however_it_is_stepped(steps):
    made = network()
    for _ in range(steps):
        made.advance(4000 / steps, {"main": 100 / steps})
    delivered_kg = SET_BAR * 1e5 * (100 / 1240) / (HELIUM_J_KG_K * 293.15)
    assert made.bar["helium"] == pytest.approx(HELIUM_BAR * (1 - delivered_kg / 4.5), rel=1e-4)
    assert made.bar["main"] == pytest.approx(SET_BAR)
    assert list(made.liquid_kg.values()) == pytest.approx([193.05, 293.05, 293.05, 293.05])
    assert made.is_regulated


def test_blowdown_follows_boyles_law():
    run(made := network(shut=["_inlet"]), 100, rcs=0.5)
    assert made.bar["rcs"] == pytest.approx(SET_BAR * ULLAGE_L / (ULLAGE_L + 50 / KG_L))
    assert made.bar["tank_2"] == SET_BAR
    assert not made.is_regulated


def test_a_failed_regulator_fills_the_tanks_as_two_joined_vessels_do():
    made, low_l = network(), 4 * ULLAGE_L + 2.1
    made.failed_share = 0.5
    run(made, 300)

    def flow(_, bar):
        passing = 0.5 * 0.03 * (bar[0] - bar[1])
        return -passing / 120, passing / low_l

    wanted = solve_ivp(flow, (0, 300), [HELIUM_BAR, SET_BAR], rtol=1e-9).y[:, -1]
    assert [made.bar["helium"], made.bar["tank_3"]] == pytest.approx(wanted, rel=1e-4)
    assert made.is_changing


def test_a_vent_empties_a_shut_tank_exponentially():
    run(made := network(["tank_2_vent"], LIQUID_SIDE), 60)
    assert made.bar["tank_2"] == pytest.approx(SET_BAR * math.exp(-60 / ULLAGE_L))
    assert made.bar["tank_1"] == SET_BAR


@pytest.mark.parametrize("opened", [["helium_dump"], ["helium_vent"]])
def test_helium_leaves_only_through_both_its_valves(opened):
    run(half := network(opened), 5)
    run(both := network(["helium_dump", "helium_vent"]), 5)
    assert half.is_still
    assert both.bar["helium"] == pytest.approx(half.bar["helium"] * math.exp(-5 / 120))


def test_the_regulator_hides_a_small_leak_at_the_cost_of_helium():
    run(made := network(leaks={"tank_4": 0.1}), 60)
    assert made.bar["tank_4"] == pytest.approx(SET_BAR)
    assert HELIUM_BAR - made.bar["helium"] == pytest.approx(0.1 * 60 * SET_BAR / 120, rel=0.02)


def test_warm_helium_follows_amontons_law():
    made = network()
    made.heat(1.5)
    assert made.bar["helium"] == pytest.approx(1.5 * HELIUM_BAR, rel=1e-4)


def test_a_shut_manifold_gives_only_what_it_holds_and_is_then_made_good():
    made = network(shut=["rcs_isolation"])
    run(made, 0.5, rcs=2e-3)
    assert [made.bar["rcs"], made.bar["main"]] == pytest.approx([SET_BAR - 5, SET_BAR])
    made.arrange(made.open | {"rcs_isolation"}, {})
    run(made, 0.5)
    assert made.bar["rcs"] == pytest.approx(SET_BAR)
    assert sum(made.liquid_kg.values()) == pytest.approx(LOAD_KG - 1e-3, abs=1e-9)


def test_a_manifold_spills_liquid_until_it_is_shut_off():
    made = network(leaks={"main": 0.01})
    assert run(made, 10) == pytest.approx(0.1 * KG_L)
    made.arrange(made.open - {"main_isolation"}, {"main": 0.01})
    assert run(made, 10) == pytest.approx(2e-4 * SET_BAR)
    assert made.bar["main"] == pytest.approx(0)


def test_an_empty_tank_gives_no_pressure():
    made = network()
    made.advance(1e5, {"main": LOAD_KG / 4 + 0.01})
    assert made.liquid_kg["tank_1"] == made.bar["main"] == 0


def test_pressurising_takes_what_the_ullage_lacks():
    made = network(["supply", "pressurant", *(f"{tank}_inlet" for tank in TANKS)], start="closed")
    made.advance(1e4, {})
    lacked = (SET_BAR - 3) * 4 * ULLAGE_L + SET_BAR * 2.1
    assert made.bar["tank_1"] == pytest.approx(SET_BAR)
    assert made.bar["helium"] == pytest.approx(HELIUM_BAR - lacked / 120, rel=1e-4)
