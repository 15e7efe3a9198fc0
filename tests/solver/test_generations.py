"""The default profile's plans come from generations of ants, in `solve` and in every tick."""

import time

import numpy as np
import pytest

from tests.support.dispatching import OPTIONS, benchmark, clock, order, scenario, van
from tests.support.planning import planner_for
from voltant.dispatch.dispatcher import Dispatcher
from voltant.dispatch.policy import Policy
from voltant.solver import cooling
from voltant.solver.ants.memory import Member, Memory
from voltant.solver.engine import Engine
from voltant.solver.options import Budget
from voltant.solver.planner import Planner
from voltant.solver.solve import solve_with
from voltant.solver.tuning import Tuning


@pytest.fixture
def day(tmp_path):
    return benchmark(tmp_path, orders=60, released=0)


def test_the_plan_of_a_solve_is_one_that_the_memory_holds_and_has_marked(day):
    planner = Planner(OPTIONS)
    solve_with(planner, day, Budget(iterations=200))
    memory = planner._colonies[0].memory
    best = planner._task.best
    assert planner.generations > 5 and planner.ants > 50
    assert min(member.solution.score for member in memory.members) == best.score
    marked = set(map(tuple, memory.marked_arcs()[0].tolist()))
    assert set(map(tuple, best.arcs(60).tolist())) <= marked


def test_ants_carry_a_remembered_plan_into_the_plan_in_hand(day):
    """The trail is that of a good plan, and the steps are too few to find its like without it."""
    planner = planner_for(day)
    task = planner._task
    poor = task.best
    planner.search(Budget(iterations=500))
    good = Member(task.best, task.best.arcs(60), 1.0)
    memory = Memory(60, np.random.default_rng(0))
    memory.add_trails(good.arcs, 1.0)

    def unlikeness(ant_rate, seed):
        engine = Engine(task.encoding, np.random.default_rng(seed), memory.trails)
        engine.tune(Tuning(ant_rate=ant_rate))
        engine.load(poor)
        engine.anneal(100)
        return memory.unlikeness(good, Member(engine.best(), engine.best().arcs(60), 1.0))

    led, unled = (np.mean([unlikeness(rate, seed) for seed in range(8)]) for rate in (1.0, 0.0))
    assert led < 0.8 * unled


def test_a_long_run_cools_several_plans_and_tournaments_leave_no_poor_one(day, monkeypatch):
    monkeypatch.setattr(cooling, "SMALL", 10)
    monkeypatch.setattr(cooling, "_STEPS_A_PLAN", 40)
    planner = planner_for(day, without=frozenset({"fleet_reduction"}))
    planner.begin(Budget(iterations=1200))
    planner.search(Budget(iterations=1200))
    working = planner._colonies[0].memory.working
    assert len(working) == 8
    worst = max(member.solution.cost for member in working)
    assert worst < planner._task.best.cost + 0.03 * planner.plan().summary.cost


def test_every_tick_goes_through_generations_with_ants():
    orders = [order(f"o{n}", 7 * n % 40 - 20, 11 * n % 40 - 20, (200 + 5 * n, 420)) for n in range(24)]
    dispatcher = Dispatcher(scenario(orders, [van(name) for name in "ABCD"]), OPTIONS, Policy(ticks=24))
    planner = dispatcher.planner
    for tick in range(4):
        dispatcher.step(clock(20 * tick))
        generations, ants = planner.generations, planner.ants
        dispatcher.search(Budget(iterations=60))
        assert planner.generations > generations and planner.ants > ants


def test_a_short_search_gathers_round_the_orders_that_are_new(day):
    routes = planner_for(day).plan().routes
    new = routes[0].order_ids[0]
    planner = planner_for(day)
    planner.update(day, routes, homes={name: r.vehicle for r in routes for name in r.order_ids if name != new})
    assert [day.orders[node].id for node in planner._task.fresh] == [new]
    planner.search(Budget(iterations=1))
    engine = planner._colonies[0].engine
    assert engine.run.seed_count == 1
    planner.search(Budget(iterations=60))
    assert engine.run.seed_count == 0


def test_the_first_plan_counts_against_the_seconds(day, monkeypatch):
    planner = Planner(OPTIONS)
    update = planner.update
    clock_now = time.perf_counter
    budgets = []

    def slow_update(problem, routes):
        update(problem)
        monkeypatch.setattr(time, "perf_counter", lambda: clock_now() + 70)

    monkeypatch.setattr(planner, "update", slow_update)
    monkeypatch.setattr(planner, "search", lambda budget, between: budgets.append(budget.seconds))
    solve_with(planner, day, Budget(seconds=100))
    assert 20 < budgets[0] <= 30
