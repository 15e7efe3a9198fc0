"""Take out the stops that a driver would shake their head at, although the objective hardly minds them."""

from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from voltant.model.limits.orders import has_limited_ride
from voltant.model.objective import duty_time, imbalance, route_cost
from voltant.model.plan import Stop, TimedRoute, TimedStop
from voltant.model.problem import Problem
from voltant.model.schedule import TOLERANCE, time_route, wait_before_leaving
from voltant.model.sites import can_plug_in
from voltant.model.tariffs import pays_by_the_hour

TRIFLE = 0.03  # of the battery
_BRIEF = 3 / 60  # hours at a plug: hardly longer than plugging in takes
_WORTH_A_STOP = 5 / 60  # hours: the day may get this much longer for one stop fewer


def without_needless_stops(problem: Problem, routes: Sequence[TimedRoute]) -> list[TimedRoute]:
    """A second stop in a row at one charger, or one for a trifle, goes if another stop can take its energy.

    A reload goes if the route works without it. No rule is broken for this, and nothing gets later than is allowed.
    """
    routes = list(routes)
    if not problem.breaks_ties:
        return routes
    for number in range(len(routes)):
        while shorter := _with_a_stop_less(problem, routes, number):
            routes[number] = shorter
    return routes


def _with_a_stop_less(problem: Problem, routes: list[TimedRoute], number: int) -> TimedRoute | None:
    route = routes[number]
    if has_limited_ride(problem, route.stops):
        return None
    for stops in _options(problem, route):
        vehicle = problem.vehicle_by_id[route.vehicle]
        stops[-1] = replace(stops[-1], place=vehicle.end or stops[-2].place)
        timed, faults = time_route(problem, vehicle, stops)
        if faults or sum(stop.late for stop in timed.stops) > sum(stop.late for stop in route.stops) + TOLERANCE:
            continue
        shorter = wait_before_leaving(problem, timed)
        others = routes[:number] + routes[number + 1 :]
        if imbalance(problem, [shorter, *others]) > imbalance(problem, routes) + TOLERANCE:
            continue
        if _is_no_real_loss(problem, route, shorter) and can_plug_in(problem, shorter, others):
            return shorter
    return None


def _is_no_real_loss(problem: Problem, route: TimedRoute, shorter: TimedRoute) -> bool:
    longer = duty_time(problem, shorter) - duty_time(problem, route)
    if _count(shorter, "reload") < _count(route, "reload"):
        return longer <= TOLERANCE and route_cost(problem, shorter) <= route_cost(problem, route) + 1e-6
    if pays_by_the_hour(problem) and route_cost(problem, shorter) > route_cost(problem, route) + 1e-6:
        return False
    return longer <= _WORTH_A_STOP and shorter.distance <= route.distance + TOLERANCE


def _count(route: TimedRoute, kind: str) -> int:
    return sum(stop.kind == kind for stop in route.stops)


def _options(problem: Problem, route: TimedRoute) -> Iterator[list[Stop]]:
    stops = route.stops
    battery = problem.vehicle_by_id[route.vehicle].battery
    charging = [position for position, stop in enumerate(stops) if stop.kind == "charger"]
    for position, stop in enumerate(stops):
        if stop.kind == "reload":
            yield from _without(stops, position, None)
        if stop.kind != "charger" or battery is None:
            continue
        earlier = [other for other in reversed(charging) if other < position]
        later = [other for other in charging if other > position]
        if earlier and _is_repeat(stops, earlier[0], position):
            yield from _without(stops, position, earlier[0])
            yield from _without(stops, earlier[0], position)
        is_brief = problem.objective == "vehicles" and stop.finish - stop.start < _BRIEF
        if is_brief or stop.charge < TRIFLE * battery.capacity:
            for taker in (None, *earlier, *later[:1]):
                yield from _without(stops, position, taker)


def _is_repeat(stops: Sequence[TimedStop], first: int, second: int) -> bool:
    """The van plugs in again without having moved."""
    return stops[first].id == stops[second].id and not any(stop.distance for stop in stops[first + 1 : second + 1])


def _without(stops: Sequence[TimedStop], dropped: int, taker: int | None) -> Iterator[list[Stop]]:
    """The stops without that one, whose energy the `taker` charges: for each way to time them."""
    asked = [
        Stop(stop.id, stop.kind, stop.place, start=stop.start if stop.kind in ("start", "charger") else None)
        for stop in stops
    ]
    for position, stop in enumerate(stops):
        if stop.kind == "charger":
            taken_over = stops[dropped].charge if position == taker else 0.0
            asked[position] = replace(asked[position], charge=stop.charge + taken_over)
    gone = asked.pop(dropped)
    for position, kept in enumerate(asked):
        neighbours = asked[position - 1 : position + 2 : 2]
        adrift = kept.kind == "break" and kept.place == gone.place and all(n.place != gone.place for n in neighbours)
        if adrift:
            asked[position] = replace(kept, place=asked[position - 1].place)
    yield asked
    yield [replace(stop, start=None) if stop.kind == "charger" else stop for stop in asked]
    yield [replace(stop, start=None) for stop in asked]
