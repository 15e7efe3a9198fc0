"""Estimates steer the steps on long routes, and no plan rests on one."""

import dataclasses
import warnings
from math import inf

import numpy as np
import pytest

from tests.support.grid import charger, order, problem, van
from tests.support.planning import planner_for
from tests.support.random_scenarios import random_scenario
from voltant.formats.load import load_problem
from voltant.generate.city import write_city
from voltant.model.check import evaluate
from voltant.model.plan import Plan, Unserved
from voltant.model.problem import Battery, Costs, Place, Window
from voltant.solver.decoding import decode_routes
from voltant.solver.engine import Engine
from voltant.solver.options import Budget
from voltant.solver.solution import Solution
from voltant.solver.tuning import Tuning


def city(folder, seed, orders=150, **changes):
    write_city(folder, seed=seed, orders=orders)
    with warnings.catch_warnings(action="ignore"):
        return dataclasses.replace(load_problem(folder), **changes)


@pytest.mark.parametrize("changes", [{}, {"hour_worth_km": 0}, {"objective": "money"}, {"charging": "full"}])
def test_an_estimate_is_mostly_within_a_hundredth_of_the_full_schedule(tmp_path, changes):
    planner = planner_for(city(tmp_path, 4, **changes))
    task = planner._task
    errors = []
    stops = set()
    for _ in range(4):
        planner.search(Budget(iterations=10))
        stops |= {sum(stop.kind == "charger" for stop in route.stops) for route in planner.plan().routes}
        engine = task.engine
        engine.load(task.best)
        for vehicle in engine.in_use():
            cost = engine.work.routes[vehicle].cost
            if (estimate := engine.estimate(vehicle)) > -inf:
                errors.append(abs(estimate - cost) / (cost - engine.data.vehicles[vehicle].fixed))
    assert {1, 2} <= stops and len(errors) >= 16
    assert np.median(errors) < 0.01


def test_a_route_that_the_estimate_misjudges_can_still_be_improved():
    """The energy is bought in two stops, the cheap one first, where the estimate tries only one."""
    line = [order(str(x), x) for x in (1, 2, 4, 3, 5, 6, 7, 8)]
    model = van(battery=Battery(50, 10, 1), costs=Costs(per_distance=0.1), end=Place(20, 0))
    chargers = [charger("cheap", 0, price=1, hours=(Window(0, 5),)), charger("dear", 7, price=9)]
    case = problem(line, [model], chargers, objective="money")
    engine = Engine(planner_for(case)._task.encoding, np.random.default_rng(0))
    engine.tune(Tuning(approximate_rate=1.0))
    engine.load(Solution.of(range(8), [0] * 8))
    assert engine.estimate(0) > engine.run.cost + 20
    engine.anneal(50)
    assert engine.best().entries["node"].tolist() == [0, 1, 3, 2, 4, 5, 6, 7]


def checked_steps(case):
    """Take approximate steps only. Returns the most stops in a route, and how many plans it checked."""
    task = planner_for(case)._task
    engine = Engine(task.encoding, np.random.default_rng(0))
    engine.tune(Tuning(approximate_rate=1.0))
    engine.load(task.best, task.impossible)
    engine.run.temperature, engine.run.cooling = task.leg_cost(), 1.0
    costs = set()
    for _ in range(4):
        engine.anneal(60)
        held = engine.in_hand()
        absent = tuple(Unserved(case.orders[node].id) for node in task.unserved(held))
        plan, faults = evaluate(case, Plan(tuple(decode_routes(task.encoding, engine)), absent))
        assert faults == []
        # The timetable is worked out anew with more states, so it may come out cheaper, or a trifle dearer.
        claimed = task.cost_of_routes(held) / task.encoding.prices.scale
        assert 0.98 * claimed <= plan.summary.cost <= 1.001 * claimed
        costs.add(claimed)
    return max(len(route.order_ids) for route in plan.routes), len(costs)


def test_approximate_steps_keep_every_rule_of_a_city_day_with_few_plugs(tmp_path):
    case = city(tmp_path, 5)
    case = dataclasses.replace(case, chargers=case.chargers[2:5])
    longest, plans = checked_steps(case)
    assert longest > 15 and plans > 2


def test_approximate_steps_keep_every_rule_of_mixed_scenarios():
    results = [checked_steps(random_scenario(seed, orders=40)) for seed in range(10)]
    assert sum(longest >= 6 for longest, _ in results) >= 5


def test_the_first_plan_of_a_large_day_is_whole_and_sound(tmp_path):
    case = city(tmp_path, 6, orders=600)
    plan = planner_for(case).plan()
    assert (plan.unserved, evaluate(case, plan).faults) == ((), [])
