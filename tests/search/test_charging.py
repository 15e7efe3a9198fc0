"""Where and how much to charge on a given route, against brute force."""

import random
from itertools import pairwise, permutations, product
from math import hypot, inf

import highspy
import numpy as np
import pytest

from tests.support.grid import charger, order, problem, van
from voltant.model.evaluate import evaluate
from voltant.model.plan import Plan
from voltant.model.problem import Battery
from voltant.search.compiling import compile_kernels
from voltant.search.data import LINEAR
from voltant.search.decoding import decode_routes
from voltant.search.encoding.problem import Encoding
from voltant.search.engine import Engine
from voltant.search.tour import Tour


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
    engine.load(Tour.of(range(len(case.orders)), [0] * len(case.orders)))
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
    ways = [way for count in range(3) for way in permutations(case.chargers, count)]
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
            assert engine.best().cost - encoding.vehicle_cost == pytest.approx(expected), seed
            verdict = evaluate(case, Plan(tuple(decode_routes(encoding, engine))))
            assert (verdict.faults, verdict.plan.summary.distance) == ([], pytest.approx(expected)), seed
    assert 8 <= driven < 30


def quickest_by_whole_units(case):
    """Relax (stops done, place, level) until nothing changes. On the grid the best amounts are whole."""
    (vehicle,) = case.vehicles
    battery, targets = vehicle.battery, [*(o.place for o in case.orders), vehicle.end]
    best, queue = {}, [((0, vehicle.start, battery.charge), 0.0)]
    while queue:
        queue.sort(key=lambda entry: -entry[1])
        (done, place, level), time = queue.pop()
        if done == len(targets):
            return time
        if level < 0 or best.setdefault((done, place, level), time) is not time:
            continue
        for then, target in [(done + 1, targets[done]), *((done, site.place) for site in case.chargers)]:
            if (leg := case.travel.leg(place, target)[0]) <= level and (then, target, level - leg) not in best:
                queue.append(((then, target, level - leg), time + leg))
        for site in case.chargers:
            if site.place == place and level < battery.capacity:
                limits = [power for start, power in site.curve if start * battery.capacity <= level][-1:]
                queue.append(((done, place, level + 1), time + 1 / min([site.power, *limits])))
    return inf


def test_charging_on_curves_is_as_quick_as_brute_force():
    driven = 0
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
            assert (verdict.faults, verdict.plan.summary.cost) == ([], pytest.approx(expected)), seed
    assert driven >= 20


def test_a_long_leg_goes_through_as_many_chargers_as_it_needs():
    chargers = [charger(f"c{x}", x) for x in (10, 20, 30, 40)]
    case = problem([order("far", 44)], [van(battery=Battery(10, 10, 1))], chargers)
    (route,) = decode_routes(*loaded(case))
    assert [stop.id for stop in route.stops[1:-1]] == ["c10", "c20", "c30", "c40", "far", "c40", "c30", "c20", "c10"]
    assert evaluate(case, Plan((route,))).faults == []
