"""The kernels' score orders plans as `model.objective.rank` does."""

from itertools import combinations
from math import inf
from random import Random

import numpy as np
import pytest
from msgspec.structs import replace

from tests.support.grid import as_scenario, mixed_problem
from voltant.model.check import evaluate
from voltant.model.objective import rank
from voltant.model.plan import Plan, Unserved
from voltant.model.problem import Costs, Window
from voltant.solver.decoding import decode_routes
from voltant.solver.encoding.problem import Encoding
from voltant.solver.engine import Engine
from voltant.solver.solution import Solution

pytestmark = pytest.mark.usefixtures("kernels")
TERMS = ("unserved", "lateness", "vehicles", "imbalance", "cost", "distance", "duty_time", "served_at", "carried_for")


def roomy_problem(seed, objective, hour_worth_km, disrupted):
    """Loose enough that random routes can be driven. A full charge keeps every figure a whole number."""
    case = mixed_problem(seed, orders=4, vehicles=3)
    orders = [replace(order, promised=disrupted and number > 0) for number, order in enumerate(case.orders)]
    if not disrupted:
        orders = [replace(order, windows=(Window(order.windows[0].opens // 2, 60),)) for order in orders]
    vehicles = [replace(van, shift=Window(van.shift.opens, 80), longest_shift=inf) for van in case.vehicles]
    if disrupted:
        vehicles[0] = replace(vehicles[0], out=True, back=True, shift=Window(12, 25), rest=None)
    if seed % 2:
        vehicles = [replace(van, costs=Costs(fixed=10)) for van in vehicles]
    fields = {"objective": objective, "hour_worth_km": hour_worth_km, "charging": "full"}
    return as_scenario(case, orders=tuple(orders), vehicles=tuple(vehicles), **fields)


def scored_plans(case, disrupted, random):
    """(the kernels' score, the rank) of random plans, each flattened to a tuple."""
    encoding = Encoding(case, promises_broken=disrupted)
    engine = Engine(encoding, np.random.default_rng(0))
    for _ in range(30):
        routes = {}
        for node in random.sample(range(len(case.orders)), len(case.orders)):
            stops = [stop for stop in (node, encoding.data.nodes[node].partner) if stop >= 0]
            routes.setdefault(random.randrange(len(case.vehicles)), []).extend(stops)
        nodes = [node for route in routes.values() for node in route]
        engine.load(Solution.of(nodes, [vehicle for vehicle, route in routes.items() for _ in route]))
        served_at, carried_for = engine.measure()
        score = (engine.best().missing, round(float(engine.run.cost), 5), round(served_at, 4), round(carried_for, 4))
        absent = tuple(Unserved(case.orders[node].id) for node in engine.absent())
        plan, faults = evaluate(case, Plan(tuple(decode_routes(encoding, engine)), absent))
        assert faults == []
        *terms, ties = rank(case, plan)
        yield score, (*terms, *ties), sum(stop.kind == "charger" for route in plan.routes for stop in route.stops)


@pytest.mark.parametrize(
    ("objective", "hour_worth_km", "decisive"),
    [
        ("vehicles", 0, {"vehicles", "cost", "duty_time", "served_at"}),
        ("vehicles", 1, {"vehicles", "cost", "distance", "served_at"}),
        ("money", 1, {"cost", "distance", "duty_time", "served_at"}),
        ("time", 1, {"cost", "duty_time", "served_at"}),
    ],
)
def test_the_score_orders_any_two_plans_as_the_rank_does(objective, hour_worth_km, decisive):
    decided_by = set()
    for seed in range(16):
        disrupted = seed % 4 == 3
        plans = list(scored_plans(roomy_problem(seed, objective, hour_worth_km, disrupted), disrupted, Random(seed)))
        for (one_score, one_rank, one_stops), (other_score, other_rank, other_stops) in combinations(plans, 2):
            term = next((name for name, a, b in zip(TERMS, one_rank, other_rank, strict=True) if a != b), None)
            if one_stops != other_stops and term in (None, "served_at", "carried_for"):
                continue  # the search takes the plan with fewer charging stops
            assert (one_score < other_score) == (one_rank < other_rank), (seed, term)
            assert (one_score > other_score) == (one_rank > other_rank), (seed, term)
            decided_by.add(term)
    assert decided_by >= {"unserved", "lateness", *decisive}
