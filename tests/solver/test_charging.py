"""Where and how much to charge on a given route, against brute force."""

import json
import random
from dataclasses import replace
from heapq import heappop, heappush
from itertools import count, pairwise, permutations, product
from math import hypot, inf

import highspy
import numpy as np
import pytest

from tests.support.grid import charger, order, problem, van
from voltant.formats.load import load_problem
from voltant.model.check import evaluate
from voltant.model.plan import Plan
from voltant.model.problem import Battery
from voltant.solver.compiling import compile_kernels
from voltant.solver.decoding import decode_routes
from voltant.solver.encoding.problem import Encoding
from voltant.solver.engine import Engine
from voltant.solver.kernels.data import LINEAR
from voltant.solver.solution import Solution


class Plane:
    def leg(self, a, b):
        return (hypot(a.x - b.x, a.y - b.y),) * 2

    def table(self, places):
        return (np.array([[self.leg(a, b)[0] for b in places] for a in places]),) * 2


def loaded(case):
    """An engine holding the orders as one route, in their given sequence."""
    compile_kernels()
    encoding = Encoding(case)
    engine = Engine(encoding, np.random.default_rng(0))
    engine.load(Solution.of(range(len(case.orders)), [0] * len(case.orders)))
    return encoding, engine


def random_route(seed, charging):
    rng = random.Random(seed)

    def spot():
        return rng.uniform(-20, 20), rng.uniform(-20, 20)

    orders = []
    for number in range(3):
        opens = 45 * number + rng.uniform(0, 45)
        window, release = (opens, opens + rng.uniform(10, 60)), rng.choice((0, 0, opens * rng.random()))
        orders.append(order(f"o{number}", *spot(), window, service=5, release=release))
    chargers = [charger(f"c{number}", *spot(), power=1.5) for number in range(3)]
    return problem(orders, [van(shift=(0, 220), battery=Battery(45, 35, 1, 3))], chargers, Plane(), charging=charging)


def shortest_by_trying_all(case):
    """Every way to put up to two chargers on each leg, shortest first, until a linear programme finds amounts."""
    (vehicle,) = case.vehicles
    ways = [way for size in range(3) for way in permutations(case.chargers, size)]
    tried = []
    for choice in product(ways, repeat=len(case.orders) + 1):
        stops = [stop for way, then in zip(choice, (*case.orders, None), strict=True) for stop in (*way, then)]
        places = [vehicle.start, *(stop.place if stop else vehicle.end for stop in stops)]
        legs = [case.travel.leg(a, b)[0] for a, b in pairwise(places)]
        if might_work(case, stops, legs):
            tried.append((sum(legs), stops, legs))
    tried.sort(key=lambda entry: entry[0])
    return next((length for length, stops, legs in tried if amounts_exist(case, stops, legs)), inf)


def might_work(case, stops, legs):
    """If a full charge took no time."""
    battery, time = case.vehicles[0].battery, 0
    level = battery.charge
    for stop, leg in zip(stops, legs, strict=True):
        level, time = level - leg, time + leg
        if stop in case.orders:
            time = max(time, stop.windows[0].opens, stop.release + leg) + stop.service
        if level < battery.reserve or (stop in case.orders and time - stop.service > stop.windows[0].closes):
            return False
        level = battery.capacity if stop in case.chargers else level
    return time <= case.vehicles[0].shift.closes


def amounts_exist(case, stops, legs):
    (vehicle,), solver = case.vehicles, highspy.Highs()
    solver.silent()
    battery = vehicle.battery
    level, free = solver.addVariable(battery.charge, battery.charge), solver.addVariable(0, 0)
    for stop, leg in zip(stops, legs, strict=True):
        window = stop.windows[0] if stop in case.orders else vehicle.shift
        start = solver.addVariable(max(window.opens, stop.release + leg if stop in case.orders else 0), inf)
        level = level - leg
        solver.addConstrs(start >= free + leg, start <= window.closes, level >= battery.reserve)
        if stop in case.chargers:
            amount = solver.addVariable(0, inf)
            level, free = level + amount, start + amount * (1 / stop.power)
            solver.addConstr(level == battery.capacity if case.charging == "full" else level <= battery.capacity)
        elif stop:
            free = start + stop.service
    solver.run()
    return solver.getModelStatus() == highspy.HighsModelStatus.kOptimal


@pytest.mark.parametrize("charging", ["full", "partial"])
def test_labels_and_the_full_schedule_both_find_the_shortest_way(charging):
    driven = 0
    for seed in range(30):
        case = random_route(seed, charging)
        encoding, engine = loaded(case)
        assert encoding.data.vehicles[0].engine == LINEAR
        expected = shortest_by_trying_all(case)
        assert bool(engine.broken()) == (expected == inf), seed
        if expected < inf:
            driven += 1
            assert engine.best().cost - encoding.prices.vehicle == pytest.approx(expected), seed
            verdict = evaluate(case, Plan(tuple(decode_routes(encoding, engine))))
            assert (verdict.faults, verdict.plan.summary.distance) == ([], pytest.approx(expected)), seed
    assert 8 <= driven < 30


def quickest_by_whole_units(case):
    """Dijkstra over (stops done, chargers on this leg, place, level). On the grid the best amounts are whole."""
    (vehicle,) = case.vehicles
    battery, targets = vehicle.battery, [*(o.place for o in case.orders), vehicle.end]
    seen, ties = set(), count()
    queue = [(0.0, next(ties), (0, 0, vehicle.start, battery.charge))]
    while queue:
        time, _, state = heappop(queue)
        done, stops, place, level = state
        if level < 0 or state in seen:
            continue
        if done == len(targets):
            return time
        seen.add(state)
        moves = [(done + 1, 0, targets[done]), *((done, stops + 1, site.place) for site in case.chargers if stops < 2)]
        for *progress, target in moves:
            leg = case.travel.leg(place, target)[0]
            heappush(queue, (time + leg, next(ties), (*progress, target, level - leg)))
        for site in case.chargers:
            if site.place == place and level < battery.capacity and stops:
                limits = [power for start, power in site.curve if start * battery.capacity <= level][-1:]
                heappush(queue, (time + 1 / min([site.power, *limits]), next(ties), (done, stops, place, level + 1)))
    return inf


def test_charging_on_curves_is_as_quick_as_brute_force():
    """But for a known limit: a charger that another beats alone is not tried as one of a pair, where it may be best."""
    missed, driven = [], 0
    for seed in range(40):
        rng = random.Random(seed)
        spots = [(rng.randint(-6, 6), rng.randint(-6, 6)) for _ in range(7)]
        chargers = [
            charger(
                f"c{k}", *spot, power=(power := rng.choice((0.5, 1, 2))), curve=((0.5, power / 2), (0.75, power / 5))
            )
            for k, spot in enumerate(spots[:3])
        ]
        orders = [order(f"o{k}", *spot) for k, spot in enumerate(spots[3:])]
        case = problem(orders, [van(battery=Battery(20, 20, 1))], chargers, objective="time")
        encoding, engine = loaded(case)
        expected = quickest_by_whole_units(case)
        assert bool(engine.broken()) == (expected == inf), seed
        if expected < inf:
            driven += 1
            verdict = evaluate(case, Plan(tuple(decode_routes(encoding, engine))))
            assert verdict.faults == [] and verdict.plan.summary.cost > expected - 1e-6, seed
            missed += [seed] * (verdict.plan.summary.cost > expected + 1e-6)
    assert driven >= 20 and missed in ([], [36])


def test_a_long_leg_goes_through_as_many_chargers_as_it_needs():
    chargers = [charger(f"c{x}", x) for x in (10, 20, 30, 40)]
    case = problem([order("far", 44)], [van(battery=Battery(10, 10, 1))], chargers)
    (route,) = decode_routes(*loaded(case))
    assert [stop.id for stop in route.stops[1:-1]] == ["c10", "c20", "c30", "c40", "far", "c40", "c30", "c20", "c10"]
    assert evaluate(case, Plan((route,))).faults == []


def test_montoyas_fixed_routes_are_charged_within_a_thousandth_of_optimal(supplied):
    known = json.loads((supplied / "data/montoya/fixed_routes.json").read_text())
    whole = load_problem(supplied / f"data/montoya/instances/{known['instance']}.xml")
    excess = []
    for route in known["routes"]:
        case = replace(whole, orders=tuple(whole.order_by_id[str(node)] for node in route["route"][1:-1]))
        verdict = evaluate(case, Plan(tuple(decode_routes(*loaded(case)))))
        assert verdict.faults == []
        excess.append((verdict.plan.summary.cost + sum(o.service for o in case.orders)) / route["duration_hours"] - 1)
    assert min(excess) > -1e-5 and sum(excess) / len(excess) < 0.001
