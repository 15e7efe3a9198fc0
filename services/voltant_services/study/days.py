"""Drawing a day like the scenario's, and simulating it."""

import dataclasses
from collections.abc import Sequence

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from voltant.dispatch.policy import Policy
from voltant.formats.stored import unpack_problem
from voltant.model.days import minute
from voltant.model.problem import MAX_ORDERS, Place, Problem
from voltant.simulation.noise import Noise
from voltant.solver.options import Budget, SearchOptions
from voltant.travel.direct import PlaneTravel, StraightTravel
from voltant_services.study.design import Combination, variant


class Day(Struct, frozen=True):
    inputs: str  # a fingerprint of the scenario and the past days
    values: Combination
    number: int
    budget: Budget
    options: SearchOptions
    policy: Policy
    noise: Noise


class Measures(Struct, frozen=True):
    orders: int
    served: int
    served_pct: float
    vans_used: int
    km: float
    kwh: float
    charging_hours: float
    late_stops: int
    stranded: int


def simulate_sample(scenario: bytes, history: Sequence[bytes], day: Day) -> Measures:
    from voltant.simulation.day import simulate_day

    # Every combination meets the same days, so that differences between combinations are not luck of the draw.
    random = np.random.default_rng([day.options.seed % 2**64, day.number])
    options = replace(day.options, seed=int(random.integers(2**62)))
    base = unpack_problem(scenario)
    problem = sample_day(variant(base, day.values), day.values.get("orders", len(base.orders)), random)
    past = [unpack_problem(packed) for packed in history]
    driven = simulate_day(problem, day.budget, options, day.policy, noise=day.noise, history=past)
    summary = driven.truth.summary
    served = len(
        {name for route in driven.truth.routes for name in route.order_ids} - {u.id for u in driven.truth.unserved}
    )
    orders = served + summary.unserved
    return Measures(
        orders=orders,
        served=served,
        served_pct=100 * served / orders if orders else 100.0,
        vans_used=summary.vehicles,
        km=summary.distance,
        kwh=summary.energy,
        charging_hours=summary.charging_time / (60 * minute(problem)),
        late_stops=driven.late_stops,
        stranded=len(driven.stranded),
    )


def sample_day(problem: Problem, mean_orders: float, random: np.random.Generator) -> Problem:
    """A Poisson number of orders, drawn with replacement from the problem's.

    An order drawn again moves a little, since two at one door would be served for the distance of one.
    With roads or a matrix it stays where it is: a made-up place might have no road to it.
    """
    count = int(np.clip(random.poisson(mean_orders), 1, MAX_ORDERS))
    points = np.array([(order.place.x, order.place.y) for order in problem.orders])
    can_move = isinstance(problem.travel, PlaneTravel | StraightTravel)
    orders, drawn = [], set()
    for number, index in enumerate(random.integers(len(points), size=count).tolist(), 1):
        order = problem.orders[index]
        if index in drawn and can_move:
            neighbour = np.argsort(np.hypot(*(points - points[index]).T))[: 1 + 3][-1]
            spread = np.hypot(*(points[neighbour] - points[index])) / 2
            order = replace(order, place=Place(*random.normal(points[index], spread).tolist()))
        drawn.add(index)
        pinned = order.vehicle if order.vehicle in problem.vehicle_by_id else None
        orders.append(replace(order, id=f"{order.id} #{number}", vehicle=pinned))
    return dataclasses.replace(problem, orders=tuple(orders))
