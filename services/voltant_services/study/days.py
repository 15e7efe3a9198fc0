"""Drawing a day like the scenario's, and simulating it."""

import dataclasses
from collections.abc import Sequence

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from voltant.dispatch.policy import Policy
from voltant.formats.stored import unpack_problem
from voltant.model.days import minute
from voltant.model.plan import TimedPlan
from voltant.model.problem import MAX_ORDERS, Place, Problem
from voltant.model.sites import charging_cost
from voltant.night import schedule
from voltant.night.morning import night_after
from voltant.night.optimise import schedule_night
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
    energy_bill: float = 0.0  # for the day's charging stops, and for the night that puts back what the day took
    night_peak_kw: float = 0.0
    night_short_kwh: float = 0.0  # what that night cannot put back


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
    night = _refill(driven.problem, driven.truth)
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
        energy_bill=night.cost + _cost_of_stops(driven.problem, driven.truth),
        night_peak_kw=night.peak_kw,
        night_short_kwh=night.short,
    )


def _refill(problem: Problem, day: TimedPlan) -> schedule.Summary:
    """Each van is brought back to the charge that it started with, so that the same day could follow."""
    if not problem.night.enabled:
        return schedule.Summary()
    started_with = {route.vehicle: route.stops[0].battery for route in day.routes}
    night = night_after(problem, day)
    stays = [
        replace(stay, battery=replace(stay.battery, target=started_with[stay.vehicle] / stay.battery.capacity))
        for stay in night.stays
        if stay.vehicle in started_with
    ]
    return schedule.summarise(problem, schedule_night(night._replace(stays=stays)))


def _cost_of_stops(problem: Problem, day: TimedPlan) -> float:
    return sum(
        charging_cost(problem, problem.vehicle_by_id[route.vehicle].battery, stop)
        for route in day.routes
        for stop in route.stops
        if stop.kind == "charger"
    )


def sample_day(problem: Problem, mean_orders: float, random: np.random.Generator) -> Problem:
    """A Poisson number of orders, drawn with replacement from the problem's.

    An order drawn again moves a little, since two at one door would be served for the distance of one.
    With roads or a matrix it stays where it is: a made-up place might have no road to it.
    Orders are drawn one by one, so they lose their links to each other.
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
        orders.append(replace(order, id=f"{order.id} #{number}", vehicle=pinned, after=(), group=""))
    return dataclasses.replace(problem, orders=tuple(orders))
