import json
import math
from dataclasses import replace
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ground.scheduling import program, search
from ground.scheduling.plan import Outage
from ground.scheduling.plan_file import plan_text
from ground.scheduling.planner import plan, replan
from tests.ground.scheduling import scheduling_rig as rig


def seeds(quick, slow):
    return [*range(quick), *(pytest.param(n, marks=pytest.mark.slow) for n in range(quick, slow))]


def small(seed):
    return rig.random_problem(Random(seed), crafts=3, passes=2, units=7, longest=4)


@pytest.mark.parametrize("seed", seeds(8, 50))
def test_a_plan_equals_brute_force(seed):
    problem = small(seed)
    made = plan(problem)
    rig.check(problem, made)
    assert rig.score(problem, rig.contacts_of(made)) == pytest.approx(rig.brute_force(problem))
    assert (made.quality.gap, made.quality.needs_bound) == (0.0, made.quality.needs_met)


@pytest.mark.parametrize("seed", seeds(4, 30))
def test_a_replan_equals_brute_force(seed):
    problem, now_s = small(seed), 60 * (seed % 4)
    stood = rig.contacts_of(first := plan(problem))
    made = replan(problem, first, [Outage("south", end=rig.at(now_s + 180))], rig.at(now_s))
    rig.check(problem, made, now_s)
    crafts = dict(problem.spacecraft)
    for name, craft in crafts.items():
        if had_s := sum(c.end - c.start for c in stood if c.craft == name):
            wanted_s = had_s if craft.wanted_s is None else min(had_s, craft.wanted_s)
            crafts[name] = replace(craft, wanted_s=wanted_s)
    problem = replace(problem, spacecraft=crafts)
    best = rig.brute_force(problem, made.outages, stood, now_s)
    assert rig.score(problem, rig.contacts_of(made), stood) == pytest.approx(best)


def keeps_to_the_rules(seed, now_s):
    problem = rig.random_problem(Random(seed), 6, passes=5, units=40, longest=12, ragged=True)
    rig.check(problem, first := plan(problem))
    second = replan(problem, first, [Outage("north", antenna=1)], rig.at(now_s))
    rig.check(problem, second, now_s)
    before, after = (
        [c._replace(end=min(c.end, now_s)) for c in rig.contacts_of(made) if c.start < now_s]
        for made in (first, second)
    )
    assert after == before


@pytest.mark.slow
@settings(max_examples=20, deadline=None, derandomize=True, database=None)
@given(st.integers(0, 2**32), st.integers(0, 2400))
def test_no_plan_or_replan_double_books_by_the_method_for_large_fleets(seed, now_s):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(search, "_RELAXED_WHOLE", 0)
        patch.setattr("ground.scheduling.sharing._SLICE", 150)
        patch.setattr("ground.scheduling.sharing._OVERLAP", 40)
        keeps_to_the_rules(seed, now_s)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_no_plan_or_replan_double_books_off_the_grid(seed):
    keeps_to_the_rules(seed, 700)


@pytest.mark.parametrize("seed", seeds(3, 15))
def test_the_bounds_for_large_fleets_hold_against_brute_force(seed, monkeypatch):
    monkeypatch.setattr(search, "_RELAXED_WHOLE", 0)
    problem = small(seed)
    made, best = plan(problem), rig.brute_force(problem)
    weights = sum(5 / craft.priority for craft in problem.spacecraft.values())
    shortfall = (best[-1] - rig.score(problem, rig.contacts_of(made))[-1]) / weights
    assert shortfall <= made.quality.gap + 1e-5
    assert sum(best[:9]) <= made.quality.needs_bound


def test_a_plan_whose_relaxation_is_too_much_work_still_has_a_bound(monkeypatch):
    monkeypatch.setattr(search, "_RELAXED_WHOLE", 0)
    monkeypatch.setitem(program._RELAXATION, "simplex_iteration_limit", 0)
    assert 0.0 < json.loads(plan_text(plan(small(1))))["quality"]["gap"] < math.inf


def test_the_solver_prints_nothing_on_a_problem_that_makes_it_talk(capfd):
    plan(small(165))
    print("only this")
    assert capfd.readouterr().out == "only this\n"
