"""What a van does with time to spare: it stays out, and it charges."""

from collections.abc import Sequence
from math import inf

from msgspec.structs import replace

from voltant.dispatch.candidate import is_visit, level_on_leaving
from voltant.dispatch.geometry import apart
from voltant.dispatch.state import Day
from voltant.model.charging import can_charge, charging_time, full_level, level_after
from voltant.model.evaluate import wait_before_leaving
from voltant.model.plan import Route, Stop
from voltant.model.problem import Charger, Problem, Vehicle
from voltant.model.timing import TOLERANCE, time_route

_ROAD_MARGIN = 0.3  # of the way home, kept in hand where traffic is real
_IDLE_SHARE = 0.5  # a van cannot be called away while it charges, so it gives that only part of a wait
_LOW = 0.4  # of the battery
_DETOUR = 0.03  # of the battery


def use_spare_time(day: Day, problem: Problem, routes: Sequence[Route], expecting: bool) -> list[Route]:
    """`routes` are timed for `problem`. No stop in them starts later for this."""
    routes = list(routes)
    for number, route in enumerate(routes):
        vehicle = problem.vehicle_by_id[route.vehicle]
        paid_by_time = problem.objective == "time" or (problem.objective == "money" and vehicle.costs.per_time > 0)
        if paid_by_time:
            continue
        if day.policy.stay_out:
            route = _stay_out(day, vehicle, route)
        if expecting and day.policy.charge_when_idle and vehicle.battery:
            route = _charge_ahead(problem, vehicle, route, routes) or route
        routes[number] = route
    return routes


def held_back(problem: Problem, route: Route, until: float) -> Route:
    """Keep a van at its depot until then, if that makes no stop late. The search may yet do without it."""
    vehicle, start = problem.vehicle_by_id[route.vehicle], route.stops[0]
    chargers = (problem.charger_by_id[stop.id] for stop in route.stops if stop.kind == "charger")
    if vehicle.out or (start.depart or 0.0) >= until or any(charger.plugs is not None for charger in chargers):
        return route
    stops = [replace(start, depart=until), *(replace(stop, depart=None) for stop in route.stops[1:])]
    later, faults = time_route(problem, vehicle, stops)
    if faults or any(new.late > old.late for old, new in zip(route.stops, later.stops, strict=True)):
        return route
    return wait_before_leaving(vehicle, later)


def _stay_out(day: Day, vehicle: Vehicle, route: Route) -> Route:
    """A van that is home is lost for the day, so it waits at its last stop for as long as it can."""
    *_, last, end = stops = route.stops
    deadline = min(vehicle.shift.closes, (stops[0].depart or 0.0) + vehicle.longest_shift)
    rest = vehicle.rest
    if rest and vehicle.shift.opens <= rest.window.closes and not any(stop.kind == "break" for stop in stops):
        deadline = min(deadline, rest.window.closes)
    way_home = (end.arrive or 0.0) - (last.depart or 0.0)
    margin = _ROAD_MARGIN * way_home + day.tolerance if day.base.calendar else TOLERANCE
    spare = deadline - margin - (end.arrive or 0.0)
    if not 0 < spare < inf:
        return route
    home = (end.arrive or 0.0) + spare
    held = replace(last, depart=(last.depart or 0.0) + spare), replace(end, arrive=home, start=home, finish=home)
    return Route(route.vehicle, (*stops[:-2], *held))


def _charge_ahead(problem: Problem, vehicle: Vehicle, route: Route, others: Sequence[Route]) -> Route | None:
    """Charge in the route's first wait: for longer if it is at a charger, else at one that is hardly out of the way."""
    stops, battery = list(route.stops), vehicle.battery
    if battery is None or not (vehicle.out or len(stops) > 2):
        return None
    for index, stop in enumerate(stops[:2] if vehicle.out else ()):
        free = vehicle.shift.opens if index == 0 else stop.finish or 0.0
        idle, level = (stop.depart or 0.0) - free, level_on_leaving(stop) or 0.0
        if idle <= TOLERANCE:
            continue
        if stop.kind == "charger" and problem.charging == "partial":
            charger = problem.charger_by_id[stop.id]
            extra = level_after(battery, charger, level, _IDLE_SHARE * idle) - level
            stops[index] = replace(stop, charge=(stop.charge or 0.0) + extra)
        elif level < _LOW * battery.capacity and (found := _on_the_way(problem, vehicle, stop, stops[index + 1], idle)):
            index, (charger, amount) = index + 1, found
            session = Stop(charger.id, "charger", charger.place, depart=None, charge=amount)
            stops[index - 1 : index] = [replace(stop, depart=None), session]
        else:
            return None
        if problem.objective == "money" and charger.price:
            return None
        return _if_harmless(problem, vehicle, route, stops, index, others)
    return None


def _on_the_way(
    problem: Problem, vehicle: Vehicle, here: Stop, there: Stop, idle: float
) -> tuple[Charger, float | None] | None:
    battery = vehicle.battery
    usable = [charger for charger in problem.chargers if battery and can_charge(battery, charger)]
    if battery is None or not usable or there.kind == "charger":
        return None
    charger = min(usable, key=lambda c: apart(problem, here.place, c.place) + apart(problem, c.place, there.place))
    first, second = problem.travel.leg(here.place, charger.place), problem.travel.leg(charger.place, there.place)
    if (first[1] + second[1] - there.distance) * battery.consumption > _DETOUR * battery.capacity:
        return None
    level = (level_on_leaving(here) or 0.0) - first[1] * battery.consumption
    amount = level_after(battery, charger, level, _IDLE_SHARE * idle) - level
    if problem.charging == "full":
        whole = charging_time(battery, charger, level, full_level(battery, charger) - level)
        return (charger, None) if whole <= _IDLE_SHARE * idle else None
    return (charger, amount) if amount > _LOW / 2 * battery.capacity else None


def _if_harmless(
    problem: Problem, vehicle: Vehicle, old: Route, stops: list[Stop], index: int, others: Sequence[Route]
) -> Route | None:
    """The route with more charge taken at stop number `index`, unless that breaks a rule or delays a stop."""
    later = next((k for k in range(index + 1, len(stops)) if stops[k].kind == "charger"), None)
    if later is not None:
        arrival = time_route(problem, vehicle, stops).route.stops[later].battery or 0.0
        stops[later] = replace(stops[later], charge=max(0.0, (level_on_leaving(stops[later]) or 0.0) - arrival))
    route, faults = time_route(problem, vehicle, stops)
    starts = [[stop.start or 0.0 for stop in plan.stops if is_visit(stop)] for plan in (old, route)]
    if faults or route.stops[-1].late or any(new > was + TOLERANCE / 10 for was, new in zip(*starts, strict=True)):
        return None
    session = route.stops[index]
    charger, begins, ends = problem.charger_by_id[session.id], session.start or 0.0, session.finish or 0.0
    held = [(window.opens, window.closes) for window in charger.booked]
    for other in others:
        sessions = (stop for stop in other.stops if stop.kind == "charger" and stop.id == charger.id)
        held += [(stop.start or 0.0, stop.finish or 0.0) for stop in sessions if other.vehicle != vehicle.id]
    if charger.plugs is not None and sum(a < ends and begins < b for a, b in held) >= charger.plugs:
        return None
    return wait_before_leaving(vehicle, route)
