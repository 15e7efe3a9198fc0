"""In a large day, the answer that cannot wait involves only the vans that the news concerns or is near, and idle ones.

The search between ticks still sees the whole day, and a van that is newly called for waits for it.
"""

import dataclasses
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import inf

from voltant.dispatch.planning.anticipation import Anticipation
from voltant.dispatch.planning.idle_time import as_searched
from voltant.dispatch.planning.residual import with_bookings
from voltant.dispatch.state.day import Day
from voltant.model.check import evaluate
from voltant.model.geometry import apart
from voltant.model.objective import summarise
from voltant.model.plan import Plan, TimedPlan, TimedRoute, Unserved
from voltant.model.problem import Charger, Order, Problem
from voltant.model.schedule import wait_before_leaving

_LARGE_DAY = 300  # open orders
_NEAR_ORDERS = 120  # in the vans around a new order
_NEAR_VANS = 3  # at least
_LIGHT_VANS = 3  # those with the fewest stops join them, since the near ones may all be full
_MOST_NEW_ORDERS = 5
# News that leaves the other vans and their orders as they were.
_LOCAL = ("new_order", "late", "early", "low_battery", "more_charge", "out_of_order", "missed_plan", "failed")


@dataclass(frozen=True)
class District:
    whole: Problem
    foreseen: Anticipation  # without the other vans and their orders
    routes: tuple[TimedRoute, ...]
    others: tuple[TimedRoute, ...]  # which stay as they are
    unserved: tuple[Unserved, ...]  # and so do these

    def whole_plan(self, plan: TimedPlan) -> TimedPlan | None:
        """None if it leaves out an order, which some other van may be able to take."""
        if plan.unserved:
            return None
        routes = (*plan.routes, *self.others)
        return TimedPlan(routes, self.unserved, summarise(self.whole, routes, len(self.unserved)))


def district_of_news(day: Day, foreseen: Anticipation, routes: Sequence[TimedRoute]) -> District | None:
    """None if the whole day has to be planned. Links and a balance tie every van to the others."""
    problem = foreseen.plain
    if len(problem.orders) <= _LARGE_DAY or problem.has_links or problem.balance:
        return None
    if any(cause.kind not in _LOCAL for cause in day.causes.values()):
        return None
    unserved = {entry.id: entry for entry in day.unserved() if entry.id in problem.order_by_id}
    planned = {name for route in routes for name in route.order_ids}
    new = [order for order in problem.orders if order.id not in planned and order.id not in unserved]
    if len(new) > _MOST_NEW_ORDERS:
        return None
    concerned = {cause.vehicle for cause in day.causes.values()}
    for order in new:
        concerned |= _vans_near(problem, routes, order)
    others = _still_sound(problem, [route for route in routes if route.vehicle not in concerned and route.order_ids])
    far = {route.vehicle for route in others}
    near = tuple(route for route in routes if route.vehicle not in far)
    vans = problem.vehicle_by_id.keys() - far
    orders = problem.order_by_id.keys() - unserved.keys() - {name for route in others for name in route.order_ids}
    chargers = with_bookings(problem.chargers, (stop for route in others for stop in route.stops))
    plain = _part(problem, vans, orders, chargers)
    searched = plain if foreseen.problem is problem else _part(foreseen.problem, vans, orders, chargers)
    needed = tuple(name for name in foreseen.needed if name in vans)
    part = dataclasses.replace(foreseen, plain=plain, problem=searched, needed=needed)
    return District(problem, part, near, tuple(others), tuple(unserved.values())) if plain.vehicles else None


def _vans_near(problem: Problem, routes: Sequence[TimedRoute], order: Order) -> set[str]:
    if order.vehicle:
        return {order.vehicle}
    able = [route for route in routes if order.skills <= problem.vehicle_by_id[route.vehicle].skills]
    near: set[str] = set()
    orders = 0
    for route in sorted(able, key=lambda route: _nearest_approach(problem, route, order)):
        if orders >= _NEAR_ORDERS and len(near) >= _NEAR_VANS:
            break
        near.add(route.vehicle)
        orders += len(route.order_ids)
    return near | {route.vehicle for route in sorted(able, key=lambda route: len(route.stops))[:_LIGHT_VANS]}


def _nearest_approach(problem: Problem, route: TimedRoute, order: Order) -> float:
    """How near the route comes to the order, at a time when that could be served."""
    opens = order.windows[0].opens
    closes = order.windows[-1].closes
    places = (
        stop.place
        for stop, following in pairwise(route.stops)
        if (stop.finish <= closes or stop.kind == "start") and (following.start >= opens or following.kind == "end")
    )
    return min((apart(problem, place, order.place) for place in places), default=inf)


def _still_sound(problem: Problem, routes: Sequence[TimedRoute]) -> list[TimedRoute]:
    """Timed afresh, and without those that now break a rule."""
    written = (as_searched(problem, route) for route in routes)
    timed, faults = evaluate(problem, Plan(tuple(written)))
    broken = {fault.vehicle for fault in faults}
    return [wait_before_leaving(problem, route) for route in timed.routes if route.vehicle not in broken]


def _part(problem: Problem, vans: Collection[str], orders: Collection[str], chargers: tuple[Charger, ...]) -> Problem:
    return dataclasses.replace(
        problem,
        orders=tuple(order for order in problem.orders if order.id in orders),
        vehicles=tuple(vehicle for vehicle in problem.vehicles if vehicle.id in vans),
        chargers=chargers,
    )
