"""Random problems that mix every rule.

`python -m tests.solver.test_all_rules FIRST LAST` holds many more to brute force.
"""

import dataclasses
import sys
from random import Random

import pytest
from msgspec.structs import replace

from tests.support.brute_force import best_rank
from tests.support.grid import FURTHER_RULES, as_scenario, mixed_problem, with_rules
from tests.support.planning import best_plan
from voltant.model.objective import rank


def assert_as_good_as_brute_force(problem, terms):
    lost, _, vehicles, uneven, cost, ties = rank(problem, best_plan(problem, iterations=150))
    found = tuple(priority for _, priority, _ in lost), vehicles, uneven, round(cost, 3), ties.distance, ties.duty_time
    best = best_rank(problem)
    # Charging a fraction of a unit or leaving between two whole times, which brute force does not try, can only help.
    # The evaluator vouches for it.
    if problem.charging == "full" and not problem.traffic:
        assert found[:terms] == best[:terms], (found, best)
    else:
        assert found[:terms] <= best[:terms], (found, best)


@pytest.mark.parametrize("seed", range(48))
def test_the_plan_is_as_good_as_brute_force(seed):
    assert_as_good_as_brute_force(mixed_problem(seed, orders=3 + seed % 4), terms=4)


@pytest.mark.parametrize("seed", range(100, 110))
def test_a_scenario_is_too_with_a_price_on_hours_and_with_ties(seed):
    assert_as_good_as_brute_force(
        as_scenario(mixed_problem(seed, orders=3 + seed % 2), hour_worth_km=seed % 2), terms=6
    )


def further_problem(seed):
    """Each further rule in turn, with up to three others."""
    rng = Random(seed)
    rules = {FURTHER_RULES[seed % len(FURTHER_RULES)], *rng.sample(FURTHER_RULES, rng.choice((0, 0, 1, 3)))}
    case = mixed_problem(seed, orders=3 if {"traffic", "ride", "driving", "balance"} & rules else 4)
    # Brute force takes far longer with a second charger or a reload, and longer still if it may leave at any time.
    vehicles = tuple(
        replace(van, reload=van.reload if rules <= {"returns", "stops"} else None) for van in case.vehicles
    )
    case = dataclasses.replace(case, chargers=case.chargers[:1], vehicles=vehicles)
    return with_rules(case, rules, seed), rules


@pytest.mark.parametrize("seed", range(2 * len(FURTHER_RULES)))
def test_so_is_one_with_the_further_rules(seed):
    assert_as_good_as_brute_force(further_problem(seed)[0], terms=4)


@pytest.mark.parametrize("seed", range(12))
def test_larger_plans_keep_the_further_rules_too(seed):
    rules = Random(seed).sample(FURTHER_RULES, 6)
    problem = with_rules(mixed_problem(seed, orders=25, vehicles=7, plugs=1), rules, seed)
    plan = best_plan(problem, iterations=20 if seed % 4 else 2, profile="default" if seed % 4 else "paper", seed=seed)
    assert len(plan.unserved) < 22


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize("profile", ["default", "paper"])
def test_larger_plans_keep_every_rule_with_one_plug_a_charger(seed, profile):
    problem = mixed_problem(seed, orders=25, vehicles=7, plugs=1)
    plan = best_plan(problem, iterations=30 if profile == "default" else 2, profile=profile, seed=seed)
    assert len(plan.unserved) < 20


if __name__ == "__main__":
    for number in range(int(sys.argv[1]), int(sys.argv[2]) + 1):
        case, names = further_problem(number)
        try:
            assert_as_good_as_brute_force(case, terms=4)
        except AssertionError as error:
            print(number, sorted(names), str(error)[:300], flush=True)
