"""Vans that are packed tight in the morning cannot take what comes in later, and other vans then cross their paths.

So where many more are expected, the morning's stops are searched with time to spare.
"""

from collections.abc import Sequence
from math import inf

from msgspec.structs import replace

from voltant.dispatch.planning.forecast import Forecast
from voltant.dispatch.planning.waiting import hurried
from voltant.dispatch.planning.workload import per_stop
from voltant.dispatch.state.day import Day
from voltant.model.plan import TimedRoute
from voltant.model.problem import Order, Problem
from voltant.model.schedule import time_route, wait_before_leaving

_FOR_AN_ORDER = 0.8  # of a usual stop, with the drive to it
_MOST = 1.0  # usual stops, at each of the morning's
_FULL = 0.7  # of the fleet's time; windows leave no use for the rest
_FEWEST_ORDERS = 3.0
_LEAST_SHARE = 0.25  # of the orders known; fewer fit into the gaps that any plan has


def room_at_each_stop(problem: Problem, routes: Sequence[TimedRoute], forecast: Forecast | None) -> float:
    """The time to spare at each stop that was known in the morning, in a van that has yet to leave."""
    if forecast is None or not problem.orders or not problem.vehicles:
        return 0.0
    coming = forecast.still_to_come(min(van.shift.opens for van in problem.vehicles))
    known = len(problem.orders)
    if coming < max(_FEWEST_ORDERS, _LEAST_SHARE * known):
        return 0.0
    stop_time = per_stop(routes)[0]
    fleet_time = sum(min(van.shift.closes - van.shift.opens, van.longest_shift) for van in problem.vehicles)
    spare = _FULL * fleet_time / known - stop_time
    return max(0.0, min(_FOR_AN_ORDER * stop_time * coming / known, _MOST * stop_time, spare))


def with_room(day: Day, problem: Problem, routes: Sequence[TimedRoute], room: float) -> list[Order]:
    at_depot = (route for route in routes if not problem.vehicle_by_id[route.vehicle].out)
    names = {name for route in at_depot for name in route.order_ids if day.order(name).release <= day.span.opens}
    return [replace(order, service=order.service + room) if order.id in names else order for order in problem.orders]


def leaving_early(problem: Problem, route: TimedRoute, by: float = inf) -> TimedRoute:
    """So much sooner, or in time for its first stop's window. It then has that time to spare later in its day."""
    vehicle = problem.vehicle_by_id[route.vehicle]
    if vehicle.out or by <= 0:
        return route
    stops = hurried(route.written().stops, first=0)
    if (leaves := route.stops[0].depart - by) > vehicle.shift.opens:
        stops[0] = replace(stops[0], depart=leaves)
    early, faults = time_route(problem, vehicle, stops)
    return route if faults else wait_before_leaving(problem, early)
