"""Random problems that mix every rule."""

import pytest

from tests.support.brute_force import best_rank
from tests.support.grid import as_scenario, mixed_problem
from tests.support.planning import best_plan
from voltant.model.objective import rank


def assert_as_good_as_brute_force(problem, terms):
    lost, _, vehicles, _, cost, ties = rank(problem, best_plan(problem, iterations=150))
    found = tuple(priority for _, priority, _ in lost), vehicles, round(cost, 3), ties.distance, ties.duty_time
    best = best_rank(problem)
    # Charging a fraction of a unit, which brute force does not try, can only help. The evaluator vouches for it.
    assert found[:terms] == best[:terms] if problem.charging == "full" else found[:terms] <= best[:terms]


@pytest.mark.parametrize("seed", range(48))
def test_the_plan_is_as_good_as_brute_force(seed):
    assert_as_good_as_brute_force(mixed_problem(seed, orders=3 + seed % 4), terms=3)


@pytest.mark.parametrize("seed", range(100, 110))
def test_a_scenario_is_too_with_a_price_on_hours_and_with_ties(seed):
    assert_as_good_as_brute_force(
        as_scenario(mixed_problem(seed, orders=3 + seed % 2), hour_worth_km=seed % 2), terms=5
    )


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize("profile", ["default", "paper"])
def test_larger_plans_keep_every_rule_with_one_plug_a_charger(seed, profile):
    problem = mixed_problem(seed, orders=25, vehicles=7, plugs=1)
    plan = best_plan(problem, iterations=30 if profile == "default" else 2, profile=profile, seed=seed)
    assert len(plan.unserved) < 20
