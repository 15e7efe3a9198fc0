"""Price several orders against the same routes, each as if it were the only new one."""

import dataclasses
from collections.abc import Iterator, Sequence

import numpy as np

from voltant.model.plan import TimedRoute
from voltant.model.problem import Order, Problem
from voltant.solver.compiling import compile_kernels
from voltant.solver.decoding import decode_route
from voltant.solver.encoding.problem import Encoding
from voltant.solver.engine import Engine
from voltant.solver.solution import solution_from_routes
from voltant.solver.tuning import Tuning


def cheapest_insertions(
    problem: Problem, routes: Sequence[TimedRoute], options: Sequence[Order]
) -> Iterator[float | None]:
    """The distance that each option adds, or None if it fits nowhere. No planned stop changes its vehicle."""
    compile_kernels()
    encoding = Encoding(dataclasses.replace(problem, orders=(*problem.orders, *options)))
    engine = Engine(encoding, np.random.default_rng(0))
    engine.tune(Tuning(blink_rate=0.0))
    planned = solution_from_routes(encoding, routes)
    orders = np.arange(len(encoding.problem.orders))
    unplanned = orders[~np.isin(orders, planned.entries["node"])]
    distances = {route.vehicle: route.distance for route in routes}
    for node in orders[len(problem.orders) :]:
        engine.load(planned, unplanned[unplanned != node])
        too_late = engine.broken()  # for a route that is late already, the hard windows here leave no room
        engine.insert_absent()
        entries = engine.best().entries
        carriers = entries["vehicle"][entries["node"] == node].tolist()
        if carriers and carriers[0] not in too_late:
            route = decode_route(encoding, engine, carriers[0])
            yield route.distance - distances.get(route.vehicle, 0.0)
        else:
            yield None
