"""Charge that a plan does not need yet: taken while the van waits anyway, or to have a little in hand."""

from collections.abc import Sequence

from msgspec.structs import replace

from voltant.dispatch.planning.promises import time_lacking
from voltant.dispatch.planning.waiting import hurried
from voltant.dispatch.state.day import Day
from voltant.model.energy import can_charge, charging_time, consumption, full_level, level_after
from voltant.model.geometry import apart
from voltant.model.plan import Stop, TimedRoute, TimedStop, is_break, is_visit
from voltant.model.problem import Battery, Charger, Problem, Vehicle
from voltant.model.schedule import TOLERANCE, time_route, wait_before_leaving
from voltant.model.sites import can_plug_in
from voltant.model.tariffs import tariff_of
from voltant.solver.tidying import TRIFLE

_IDLE_SHARE = 0.5  # a van cannot be called away while it charges, so it gives that only part of a wait
_LOW = 0.4  # of the battery
_DETOUR = 0.03  # of the battery
_TO_SPARE = 0.15  # of the battery
_LONGER_MINUTES = 5  # at the plug, for that


def with_charge_in_hand(problem: Problem, route: TimedRoute, others: Sequence[TimedRoute]) -> TimedRoute:
    """At its next charger the van takes a trifle more than it needs. Otherwise the least error costs another stop."""
    vehicle = problem.vehicle_by_id[route.vehicle]
    charging = [index for index, stop in enumerate(route.stops) if stop.kind == "charger"]
    if not charging or vehicle.battery is None or problem.charging == "full":
        return route
    battery = vehicle.battery
    index, following = [*charging, -1][:2]
    stop = route.stops[index]
    lacking = battery.reserve + TRIFLE * battery.capacity - route.stops[following].battery
    extra = min(lacking, full_level(battery, problem.charger_by_id[stop.id]) - stop.level_on_leaving)
    return _charging_more(problem, route, index, extra, others) or route


def with_charge_to_spare(day: Day, problem: Problem, route: TimedRoute, others: Sequence[TimedRoute]) -> TimedRoute:
    """For the orders to come, the van stays a little longer at its last charger, and through its break there."""
    vehicle = problem.vehicle_by_id[route.vehicle]
    battery = vehicle.battery
    charging = [index for index, stop in enumerate(route.stops) if stop.kind == "charger"]
    if not charging or battery is None or problem.charging == "full":
        return route
    index = charging[-1]
    stop, following = route.stops[index : index + 2]
    charger = problem.charger_by_id[stop.id]
    if _is_paid_for(problem, charger):
        return route
    # Counted from what the route needs, since a route that a new plan leaves alone has had this already.
    needed = stop.level_on_leaving - (route.stops[-1].battery - battery.reserve)
    level = level_after(battery, charger, max(stop.battery, needed), _LONGER_MINUTES * day.minute)
    if vehicle.rest and is_break(following) and following.start < stop.finish:
        time = following.start + vehicle.rest.duration - stop.start - charger.stop_time
        level = max(level, level_after(battery, charger, stop.battery, time))
    extra = min(level, needed + _TO_SPARE * battery.capacity) - stop.level_on_leaving
    fuller = _charging_more(problem, route, index, extra, others)
    if fuller is None or time_lacking(day, fuller) > time_lacking(day, route) + TOLERANCE:
        return route
    return fuller


def _charging_more(
    problem: Problem, route: TimedRoute, index: int, extra: float, others: Sequence[TimedRoute]
) -> TimedRoute | None:
    """With that much more taken at stop number `index`. None if it is nothing, or would do harm."""
    if extra <= TOLERANCE:
        return None
    stops = hurried(route.written().stops, first=index)
    stops[index] = replace(stops[index], charge=route.stops[index].charge + extra)
    return _if_harmless(problem, route, stops, index, others, may_delay=True)


def charge_ahead(
    problem: Problem, vehicle: Vehicle, battery: Battery, route: TimedRoute, others: Sequence[TimedRoute]
) -> TimedRoute | None:
    """Charge in the route's first wait: for longer if it is at a charger, else at one that is hardly out of the way."""
    stops = list(route.written().stops)
    for index, stop in enumerate(route.stops[:2]):
        idle = stop.depart - (vehicle.shift.opens if index == 0 else stop.finish)
        if idle <= TOLERANCE:
            continue
        level = stop.level_on_leaving
        if stop.kind == "charger" and problem.charging == "partial":
            charger = problem.charger_by_id[stop.id]
            extra = level_after(battery, charger, level, _IDLE_SHARE * idle) - level
            stops[index] = replace(stops[index], charge=stop.charge + extra)
            session = index
        elif level < _LOW * battery.capacity and (
            found := _on_the_way(problem, battery, *route.stops[index : index + 2], idle=idle)
        ):
            charger, amount = found
            stops[index] = replace(stops[index], depart=None)
            session = index + 1
            stops.insert(session, Stop(charger.id, "charger", charger.place, charge=amount))
        else:
            return None
        if _is_paid_for(problem, charger):
            return None
        return _if_harmless(problem, route, stops, session, others, may_delay=False)
    return None


def _is_paid_for(problem: Problem, charger: Charger) -> bool:
    return problem.objective == "money" and bool(charger.price or tariff_of(problem, charger))


def _on_the_way(
    problem: Problem, battery: Battery, here: TimedStop, there: TimedStop, *, idle: float
) -> tuple[Charger, float | None] | None:
    usable = [charger for charger in problem.chargers if can_charge(battery, charger)]
    if not usable or there.kind == "charger":
        return None
    charger = min(usable, key=lambda c: apart(problem, here.place, c.place) + apart(problem, c.place, there.place))
    _, first = problem.travel.leg(here.place, charger.place)
    _, second = problem.travel.leg(charger.place, there.place)
    rate = consumption(battery, here.load)
    if (first + second - there.distance) * rate > _DETOUR * battery.capacity:
        return None
    level = here.level_on_leaving - first * rate
    if problem.charging == "full":
        whole = charging_time(battery, charger, level, full_level(battery, charger) - level)
        return (charger, None) if whole <= _IDLE_SHARE * idle else None
    amount = level_after(battery, charger, level, _IDLE_SHARE * idle) - level
    return (charger, amount) if amount > _LOW / 2 * battery.capacity else None


def _if_harmless(
    problem: Problem, old: TimedRoute, stops: list[Stop], index: int, others: Sequence[TimedRoute], *, may_delay: bool
) -> TimedRoute | None:
    """The route with more charge taken at stop number `index`, unless that breaks a rule or makes a stop late."""
    vehicle = problem.vehicle_by_id[old.vehicle]
    stops[-1] = replace(stops[-1], place=vehicle.end or stops[-2].place)
    later = next((k for k in range(index + 1, len(stops)) if stops[k].kind == "charger"), None)
    if later is not None:
        arrival = time_route(problem, vehicle, stops).route.stops[later].battery
        goal = old.stops[later - len(stops)].level_on_leaving
        stops[later] = replace(stops[later], charge=max(0.0, goal - arrival))
    route, faults = time_route(problem, vehicle, stops)
    starts = [[stop.start for stop in plan.stops if is_visit(stop)] for plan in (old, route)]
    delays = any(new > was + TOLERANCE / 10 for was, new in zip(*starts, strict=True))
    lateness = [sum(stop.late for stop in plan.stops) for plan in (old, route)]
    if faults or lateness[1] > lateness[0] + TOLERANCE or (delays and not may_delay):
        return None
    if not can_plug_in(problem, route, others):
        return None
    return wait_before_leaving(problem, route)
