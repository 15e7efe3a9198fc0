"""No plan may leave a van flat, or with goods that it cannot hand over."""

from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from voltant.dispatch.planning.residual import Residual
from voltant.dispatch.state.day import Day
from voltant.dispatch.state.fleet import Van
from voltant.dispatch.tracking.records import turn_off
from voltant.model.plan import Stop, TimedPlan, TimedRoute
from voltant.model.plugs import sessions
from voltant.model.problem import Charger, Problem
from voltant.model.schedule import TOLERANCE, Timing, time_route
from voltant.model.sites import first_with_power
from voltant.night.stays import visits_of


def never_flat(residual: Residual, plan: TimedPlan) -> tuple[Residual, TimedPlan]:
    """A van that has no route within the rules is sent straight home. If it would not get there, charge or halt it."""
    routes: list[TimedRoute | None] = list(plan.routes)
    stranded = []
    for number, route in enumerate(plan.routes):
        if not route.order_ids and _runs_flat(route):
            others = [other for other in routes if other and other is not route]
            routes[number] = _by_a_charger(residual.problem, route, others)
            if routes[number] is None:
                stranded.append(route.vehicle)
    return residual.without(stranded) if stranded else residual, replace(plan, routes=tuple(filter(None, routes)))


def runs_flat(plan: TimedPlan) -> bool:
    return any(map(_runs_flat, plan.routes))


def dead_ends(day: Day, residual: Residual, plan: TimedPlan) -> Iterator[tuple[Van, int]]:
    """Stops that a van is committed to and had better not make, with their numbers.

    Those are a pickup that nobody can then drop off, and any stop after which it is stranded. A van that is at
    the door already is left to finish, unless it would take on such goods.
    """
    left_out = {entry.id for entry in plan.unserved} | residual.set_aside.keys()
    for name, fixed in residual.fixed.items():
        van = day.vans[name]
        itinerary = van.itinerary
        for index in range(itinerary.done + 1, fixed + 1):
            stop = itinerary.stops[index]
            at_the_door = itinerary.phase == "there" and index == itinerary.committed
            if (stop.kind == "order" and stop.id in left_out) or (name in residual.stranded and not at_the_door):
                yield van, index
                break


def call_off_dead_ends(day: Day, residual: Residual, plan: TimedPlan, now: float) -> bool:
    """True if there were any, and the plan must then be made again."""
    found = list(dead_ends(day, residual, plan))
    for van, index in found:
        if index == van.itinerary.committed:
            turn_off(day, van, now)
        else:
            van.itinerary.hold(index - 1)
    return bool(found)


def _runs_flat(route: TimedRoute) -> bool:
    return any(stop.battery < -TOLERANCE for stop in route.stops)


def _by_a_charger(problem: Problem, route: TimedRoute, others: Sequence[TimedRoute]) -> TimedRoute | None:
    vehicle, start, end = problem.vehicle_by_id[route.vehicle], route.stops[0], route.stops[-1]
    held = sessions(stop for other in others for stop in other.stops)
    visits = visits_of(problem, others)

    def by_way_of(charger: Charger) -> Timing:
        leaving = Stop(start.id, "start", start.place)
        charging = Stop(charger.id, "charger", charger.place)
        at_once = time_route(problem, vehicle, [leaving, charging, end]).route.stops[1]
        assert vehicle.battery
        drawn = [draw for visit in visits if visit.charger.site == charger.site for draw in visit.draws]
        plugs = held.get(charger.id, ())
        free = first_with_power(vehicle.battery, charger, plugs, drawn, at_once.start, at_once.work_time)
        return time_route(problem, vehicle, [leaving, replace(charging, start=free), end])

    tries = (by_way_of(charger) for charger in problem.chargers if vehicle.end and charger.plugs != 0)
    sound = (way for way, faults in tries if not any(fault.kind in ("charger", "unreachable") for fault in faults))
    return min((way for way in sound if not _runs_flat(way)), key=lambda way: way.stops[1].distance, default=None)
