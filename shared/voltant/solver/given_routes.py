"""Time routes whose sequences are given, and put charging stops and breaks where they suit.

A sequence is never changed. If it breaks a rule, it is timed as well as it can be, and the evaluator says which.
"""

import dataclasses
from collections.abc import Collection, Mapping, Sequence

import numpy as np
from msgspec.structs import replace

from voltant.model.check import evaluate
from voltant.model.plan import NOT_LISTED, Plan, Route, Stop, StopKey, TimedPlan, TimedRoute, Unserved, visits
from voltant.model.problem import Order, Problem, Vehicle
from voltant.solver.compiling import compile_kernels
from voltant.solver.decoding import decode_routes
from voltant.solver.encoding.problem import Encoding
from voltant.solver.engine import Engine
from voltant.solver.relaxing import RULES, AnyRule, relaxed_order, relaxed_vehicle
from voltant.solver.sequencing import plain_route
from voltant.solver.solution import solution_from_routes
from voltant.solver.tidying import without_needless_stops

_SHAPE_THE_DAY = ("roads", "windows", "battery", "break", "driving", "shift")
_EXCUSED = frozenset[AnyRule](rule for rule in RULES if rule not in _SHAPE_THE_DAY)


def time_given_routes(problem: Problem, sequences: Mapping[str, Sequence[StopKey]]) -> TimedPlan:
    """`sequences` has each van's visits, and perhaps its reloads. Orders that are in none are unserved."""
    compile_kernels()
    plain = [_plain_route(problem, van, sequences[van.id]) for van in problem.vehicles if sequences.get(van.id)]
    timed = _whole_routes(problem, plain)
    excused = _lacking(plain, timed)
    if excused:
        timed = _whole_routes(_excusing(problem, plain, excused, flat=()), plain)
    if flat := _lacking(plain, timed):
        timed = _whole_routes(_excusing(problem, plain, excused | flat, flat), plain)
    routes = tuple(timed[route.vehicle].written() if route.vehicle in timed else route for route in plain)
    listed = {name for route in plain for name in route.order_ids}
    unserved = tuple(Unserved(order.id, "unlisted", NOT_LISTED) for order in problem.orders if order.id not in listed)
    return evaluate(problem, Plan(routes, unserved)).plan


def _plain_route(problem: Problem, vehicle: Vehicle, sequence: Sequence[StopKey]) -> Route:
    """With the reloads that are given. If none is, with those that it needs."""
    doors = [stop for stop in sequence if stop[1] != "reload"]
    if vehicle.reload is None or len(doors) == len(sequence):
        return plain_route(dataclasses.replace(problem, vehicles=(vehicle,)), doors)
    stops = list(plain_route(dataclasses.replace(problem, vehicles=(replace(vehicle, reload=None),)), doors).stops)
    for position, (name, kind) in enumerate(sequence, 1):
        if kind == "reload":
            stops.insert(position, Stop(name, kind, vehicle.reload.place))
    return Route(vehicle.id, tuple(stops))


def _whole_routes(problem: Problem, routes: Sequence[Route]) -> dict[str, TimedRoute]:
    """Those that can be driven with all their visits. They are timed together, since they share the plugs."""
    if not routes:
        return {}
    encoding = Encoding(problem, promises_broken=any(order.promised for order in problem.orders))
    engine = Engine(encoding, np.random.default_rng(0))
    engine.load(solution_from_routes(encoding, routes))
    wanted = {route.vehicle: visits(route) for route in routes}
    whole = [route for route in decode_routes(encoding, engine) if visits(route) == wanted.get(route.vehicle)]
    return {route.vehicle: route for route in without_needless_stops(problem, whole)}


def _lacking(routes: Sequence[Route], timed: Mapping[str, TimedRoute]) -> set[str]:
    return {route.vehicle for route in routes} - timed.keys()


def _excusing(problem: Problem, routes: Sequence[Route], vans: Collection[str], flat: Collection[str]) -> Problem:
    """These vans may be late, and keep no rule but their breaks and their battery. Those that are `flat` have none."""
    names = {name for route in routes if route.vehicle in vans for name in route.order_ids}
    orders = (_excused_order(order) if order.id in names else order for order in problem.orders)
    vehicles = (relaxed_vehicle(van, _EXCUSED) if van.id in vans else van for van in problem.vehicles)
    vehicles = (replace(van, battery=None) if van.id in flat else van for van in vehicles)
    return dataclasses.replace(problem, orders=tuple(orders), vehicles=tuple(vehicles))


def _excused_order(order: Order) -> Order:
    return replace(relaxed_order(order, _EXCUSED), after=(), group="", promised=True, prize=None)
