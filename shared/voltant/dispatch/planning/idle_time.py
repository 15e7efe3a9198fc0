"""What a van does with time to spare: it waits for more orders, stays out while work is likely, and charges."""

from collections.abc import Sequence
from math import inf

from msgspec.structs import replace

from voltant.dispatch.planning.forecast import LIKELY, Forecast
from voltant.dispatch.planning.promises import time_lacking
from voltant.dispatch.planning.room import leaving_early, room_at_each_stop
from voltant.dispatch.planning.top_ups import charge_ahead, with_charge_in_hand, with_charge_to_spare
from voltant.dispatch.planning.waiting import Waiting, hurried
from voltant.dispatch.state.day import Day
from voltant.model.breaks import break_applies, longest_without_break
from voltant.model.driving import is_on_the_road, leg_into
from voltant.model.limits import LIMITS
from voltant.model.limits.orders import has_limited_ride
from voltant.model.objective import summarise
from voltant.model.plan import Route, TimedPlan, TimedRoute, is_break
from voltant.model.problem import Problem, Vehicle
from voltant.model.schedule import TOLERANCE, leaving_at, time_route, wait_before_leaving
from voltant.model.tariffs import pays_by_the_hour
from voltant.model.traffic import arrival, departure

_ROAD_MARGIN = 0.3  # of the way home, kept in hand where traffic is real


def use_idle_time(
    day: Day, problem: Problem, routes: Sequence[TimedRoute], forecast: Forecast | None
) -> list[TimedRoute]:
    """`routes` are timed for `problem`. No stop becomes late for this."""
    routes = list(routes)
    waiting = None
    if forecast and day.state.ticks and problem.calendar:  # on a benchmark, any vehicle more outweighs the saving
        waiting = Waiting(day, problem, routes, forecast)
    keeps_room = room_at_each_stop(problem, routes, forecast) > 0
    staying = 0
    # Where hours have a worth, few vans stay out for few orders: those that will have waited least.
    for number in sorted(range(len(routes)), key=lambda number: -routes[number].stops[-2].finish):
        route = routes[number]
        vehicle = problem.vehicle_by_id[route.vehicle]
        if has_limited_ride(problem, route.stops):
            continue
        is_expecting = forecast is not None and forecast.rate(vehicle.shift.opens, vehicle) >= LIKELY
        charges_ahead = is_expecting and day.policy.charge_when_idle
        if problem.calendar and (day.state.off_timetable or charges_ahead):  # the day will not go just as planned
            route = routes[number] = with_charge_in_hand(problem, route, routes)
        paid_by_time = problem.objective == "time" or (problem.objective == "money" and vehicle.costs.per_time > 0)
        if vehicle.back and not route.order_ids:
            continue
        route = leaving_early(problem, route, inf if keeps_room and not paid_by_time else time_lacking(day, route))
        if paid_by_time:
            routes[number] = route
            continue
        if charges_ahead and problem.calendar:
            route = with_charge_to_spare(day, problem, route, routes)
        if waiting and (vehicle.out or not keeps_room):
            route = waiting.for_more_orders(route)
        if day.policy.stay_out and problem.calendar is None:
            route = _stay_out(day, vehicle, route, inf)  # a benchmark's vehicle that is home is lost for the day
        elif day.policy.stay_out and forecast and not any(limit.is_used_up(vehicle, route.stops) for limit in LIMITS):
            free = route.stops[-2].depart
            quiet = forecast.quiet_from(vehicle, free, rivals=staying if problem.hour_worth_km else 0)
            staying += quiet > free
            route = _stay_out(day, vehicle, route, quiet)
        if charges_ahead and vehicle.battery and vehicle.out:
            route = charge_ahead(problem, vehicle, vehicle.battery, route, routes) or route
        routes[number] = route
    return routes


def without_idle_time(problem: Problem, plan: TimedPlan) -> TimedPlan:
    """The plan as the search would time it. Otherwise its waits would count against it."""
    routes = []
    for route in plan.routes:
        vehicle = problem.vehicle_by_id[route.vehicle]
        timed, faults = time_route(problem, vehicle, as_searched(problem, route).stops)
        routes.append(route if faults else wait_before_leaving(problem, timed))
    return replace(plan, routes=tuple(routes), summary=summarise(problem, routes, len(plan.unserved)))


def as_searched(problem: Problem, route: TimedRoute) -> Route:
    """Without the waits that were chosen for it. A van that has yet to leave keeps its time for that."""
    is_out = problem.vehicle_by_id[route.vehicle].out
    return Route(route.vehicle, tuple(hurried(route.written().stops, first=0 if is_out else 1)))


def held_back(problem: Problem, route: TimedRoute, until: float) -> TimedRoute:
    """Keep a van at its depot until then, if that makes no stop late. The search may yet do without it."""
    vehicle = problem.vehicle_by_id[route.vehicle]
    chargers = (problem.charger_by_id[stop.id] for stop in route.stops if stop.kind == "charger")
    has_set_times = any(charger.is_shared or pays_by_the_hour(problem) for charger in chargers)
    if vehicle.out or route.stops[0].depart >= until or has_set_times or has_limited_ride(problem, route.stops):
        return route
    start, *rest = route.written().stops
    stops = [replace(start, depart=until), *(replace(stop, depart=None) for stop in rest)]
    later, faults = time_route(problem, vehicle, stops)
    if faults or any(new.late > old.late for old, new in zip(route.stops, later.stops, strict=True)):
        return route
    return wait_before_leaving(problem, later)


def _stay_out(day: Day, vehicle: Vehicle, route: TimedRoute, until: float) -> TimedRoute:
    """The van waits at its last stop until then, or for as long as it can."""
    *_, last, end = stops = route.stops
    if is_on_the_road(stops, len(stops) - 2) or (day.base.traffic and vehicle.drive_limit):
        return route
    deadline = min(vehicle.shift.closes, stops[0].depart + vehicle.longest_shift)
    rest = vehicle.rest
    if rest and break_applies(vehicle, rest) and not any(map(is_break, stops)):
        if vehicle.out or stops[0].depart < rest.window.closes - TOLERANCE:
            deadline = min(deadline, rest.window.closes)
        else:
            deadline = min(deadline, stops[0].depart + longest_without_break(vehicle, rest))
    margin = TOLERANCE
    if day.base.calendar:
        margin = _ROAD_MARGIN * (end.arrive - last.depart) + day.tolerance
    usual = end.arrive - last.depart
    if day.base.traffic:
        usual = leg_into(day.base, stops, len(stops) - 1)[0] * vehicle.pace
    leaves = min(departure(day.base, deadline - margin, usual), until)
    if not last.depart < leaves < inf:
        return route
    end = leaving_at(end, arrival(day.base, leaves, usual))
    return replace(route, stops=(*stops[:-2], leaving_at(last, leaves), end))
