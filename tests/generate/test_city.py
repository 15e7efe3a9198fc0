from dataclasses import replace
from datetime import date

import pytest

from tests.support.scenarios import load_quietly
from voltant.generate.city import write_city, write_starter
from voltant.model.check import evaluate
from voltant.model.objective import rank
from voltant.solver.options import Budget, SearchOptions
from voltant.solver.solve import solve


def planned(problem):
    plan = solve(problem, Budget(iterations=30), SearchOptions(threads=1))
    assert not evaluate(problem, plan).faults
    return plan


@pytest.mark.parametrize("seed", [1, 2])
def test_the_city_day_can_be_served_but_needs_its_chargers(tmp_path, seed):
    write_city(tmp_path, seed=seed)
    problem = load_quietly(tmp_path)
    assert len(problem.orders) == 150 and sum(order.release > problem.horizon.opens for order in problem.orders) == 75
    assert len({van.battery.capacity for van in problem.vehicles}) == 3
    plan = planned(problem)
    assert not plan.unserved
    assert sum(any(stop.charge for stop in route.stops) for route in plan.routes) >= 2
    assert rank(problem, plan)[:3] < rank(problem, planned(replace(problem, chargers=())))[:3]


def test_a_seed_gives_one_day_on_any_date(tmp_path):
    days = []
    for seed, day in ((5, date(2026, 1, 5)), (5, date(2027, 7, 1)), (6, date(2026, 1, 5))):
        write_city(tmp_path, seed=seed, orders=20, day=day)
        days.append(load_quietly(tmp_path).orders)
    assert days[0] == days[1] != days[2]


def test_the_starter_serves_everyone_and_shows_a_charging_stop(tmp_path):
    write_starter(tmp_path)
    plan = planned(load_quietly(tmp_path))
    assert not plan.unserved and plan.summary.charging_time > 0
