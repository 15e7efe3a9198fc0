"""The plain evaluator: times a whole plan, scores it and lists its faults. It calls none of the kernels."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from voltant.model.links import split_groups
from voltant.model.objective import summarise
from voltant.model.plan import AnyPlan, AnyRoute, TimedPlan, TimedRoute, is_visit
from voltant.model.plugs import most_in_use, sessions
from voltant.model.problem import Order, Problem, Window
from voltant.model.schedule import Fault, time_route
from voltant.model.sites import overloads


class Verdict(NamedTuple):
    plan: TimedPlan  # with every time, level and total worked out afresh
    faults: list[Fault]


def evaluate(problem: Problem, plan: AnyPlan) -> Verdict:
    routes, faults = [], []
    for route in plan.routes:
        if broken := list(_structure_faults(problem, route)):
            faults += broken
            continue
        timed = time_route(problem, problem.vehicle_by_id[route.vehicle], route.stops)
        routes.append(timed.route)
        faults += timed.faults
    faults += _coverage_faults(problem, plan)
    for group, vehicles in split_groups(problem, routes).items():
        faults.append(Fault("link", f"the orders of group {group} are on several vehicles: {', '.join(vehicles)}"))
    faults += _plug_faults(problem, routes)
    faults += _site_faults(problem, routes)
    return Verdict(TimedPlan(tuple(routes), plan.unserved, summarise(problem, routes, len(plan.unserved))), faults)


def _structure_faults(problem: Problem, route: AnyRoute) -> Iterator[Fault]:
    vehicle, stops = problem.vehicle_by_id.get(route.vehicle), route.stops
    if vehicle is None:
        yield Fault("structure", f"there is no vehicle {route.vehicle}")
        return
    kinds = [stop.kind for stop in stops]
    ends = [(position, kind) for position, kind in enumerate(kinds) if kind in ("start", "end")]
    if ends != [(0, "start"), (len(stops) - 1, "end")]:
        yield Fault("structure", "a route has one start, first, and one end, last", vehicle.id)
        return
    if stops[0].place != vehicle.start or stops[-1].place != (vehicle.end or stops[-2].place):
        yield Fault("structure", "the route does not run from the vehicle's start to its end", vehicle.id)
    orders, chargers = problem.order_by_id.keys(), problem.charger_by_id.keys()
    known = {"order": orders, "drop": orders, "charger": chargers}
    for stop in stops:
        if stop.kind in known and stop.id not in known[stop.kind]:
            yield Fault("structure", f"there is no {stop.kind} {stop.id}", vehicle.id, stop.id)


def _coverage_faults(problem: Problem, plan: AnyPlan) -> Iterator[Fault]:
    for name, count in Counter(route.vehicle for route in plan.routes).items():
        if count > 1:
            yield Fault("structure", f"has {count} routes", name)
    visits: dict[str, list[tuple[str, str]]] = defaultdict(list)
    for route in plan.routes:
        for stop in route.stops:
            if is_visit(stop) and not stop.failed:
                visits[stop.id].append((route.vehicle, stop.kind))
    # A day that was really driven may end with a parcel picked up and never dropped off.
    driven = {stop.id for route in plan.routes for stop in route.stops if stop.kind == "order" and stop.evidence}
    listed = Counter(entry.id for entry in plan.unserved)
    for name in listed.keys() - problem.order_by_id.keys():
        yield Fault("coverage", f"there is no order {name}", stop=name)
    for order in problem.orders:
        seen = visits.get(order.id, [])
        whole = [kind for _, kind in seen] == _kinds_owed(order) and len({name for name, _ in seen}) == 1
        served_once = whole and not listed[order.id]
        listed_once = listed[order.id] == 1 and (not seen or (order.id in driven and len(seen) == 1 and not whole))
        if not (served_once or listed_once):
            text = f"{order.id} appears {len(seen) + listed[order.id]} times"
            if order.drop and seen and not whole:
                text = f"{order.id} must be picked up once and then dropped off once, by one vehicle"
            yield Fault("coverage", text, stop=order.id)


def _kinds_owed(order: Order) -> list[str]:
    if order.drop is None:
        return ["order"]
    if order.on_board:
        return ["drop"]
    return ["order", "drop"]


def _plug_faults(problem: Problem, routes: Sequence[TimedRoute]) -> Iterator[Fault]:
    held = sessions(stop for route in routes for stop in route.stops)
    for route in routes:
        for stop in route.stops:
            if stop.kind != "charger" or (charger := problem.charger_by_id[stop.id]).plugs is None:
                continue
            busiest = most_in_use([*held[stop.id], *charger.booked], Window(stop.start, stop.finish))
            if busiest > charger.plugs:
                at = problem.show_time(stop.start)
                text = f"charges at {stop.id} from {at} among {busiest}, with {charger.plugs} plugs"
                yield Fault("plugs", text, route.vehicle, stop.id)


def _site_faults(problem: Problem, routes: Sequence[TimedRoute]) -> Iterator[Fault]:
    for vehicle, charger, at, power in overloads(problem, routes):
        drawn = f"site {charger.site} draws {power:.1f} kW, over its {charger.site_limit:g}"
        yield Fault("site", f"charges at {charger.id} at {problem.show_time(at)}, when {drawn}", vehicle, charger.id)
