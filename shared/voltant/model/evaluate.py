"""The plain evaluator: times a whole plan, scores it and lists its faults. It shares no code with the kernels."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from msgspec.structs import replace

from voltant.model.plan import Plan, Route, Stop, Summary
from voltant.model.problem import Problem, Vehicle
from voltant.model.timing import TOLERANCE, Fault, time_route


class Verdict(NamedTuple):
    plan: Plan  # with every time, level and total worked out afresh
    faults: list[Fault]


def evaluate(problem: Problem, plan: Plan) -> Verdict:
    routes, faults = [], []
    for route in plan.routes:
        if broken := list(_structure_faults(problem, route)):
            faults += broken
            continue
        timed = time_route(problem, problem.vehicle_by_id[route.vehicle], route.stops)
        routes.append(timed.route)
        faults += timed.faults
    faults += _coverage_faults(problem, plan)
    faults += _plug_faults(problem, routes)
    return Verdict(Plan(tuple(routes), plan.unserved, summarise(problem, routes, len(plan.unserved))), faults)


def summarise(problem: Problem, routes: Iterable[Route], unserved: int) -> Summary:
    """Total timed routes as they stand."""
    used = [route for route in routes if len(route.stops) > 2 or problem.vehicle_by_id[route.vehicle].out]
    stops = [stop for route in used for stop in route.stops]
    return Summary(
        unserved=unserved,
        vehicles=len(used),
        distance=sum(stop.distance for stop in stops),
        energy=sum(energy_used(route) for route in used),
        charging_time=sum(work_time(stop) for stop in stops if stop.kind == "charger"),
        lateness=sum(stop.late for stop in stops if stop.late and _late_cost(problem, stop) is None),
        cost=sum(route_cost(problem, route) for route in used),
    )


def rank(problem: Problem, plan: Plan) -> tuple[tuple[tuple[int, bool], ...], float, int, float]:
    """A key by which the better plan sorts first: unserved orders by priority, lateness, vehicles, cost."""
    lost = (problem.order_by_id[entry.id] for entry in plan.unserved)
    missing = tuple(sorted(((order.priority, order.promised) for order in lost), reverse=True))
    vehicles = plan.summary.vehicles if problem.objective == "vehicles" else 0
    return missing, round(plan.summary.lateness, 4), vehicles, plan.summary.cost


def work_time(stop: Stop) -> float:
    return (stop.finish or 0.0) - (stop.start or 0.0)


def energy_used(route: Route) -> float:
    charged = sum(stop.charge or 0.0 for stop in route.stops)
    return (route.stops[0].battery or 0.0) + charged - (route.stops[-1].battery or 0.0)


def route_cost(problem: Problem, route: Route) -> float:
    charging = [stop for stop in route.stops if stop.kind == "charger"]
    cost = sum(stop.late * (_late_cost(problem, stop) or 0.0) for stop in route.stops if stop.late)
    if problem.objective == "vehicles":
        return cost + route.distance
    if problem.objective == "time":
        driving = sum(max(0.0, (b.arrive or 0.0) - (a.depart or 0.0)) for a, b in pairwise(route.stops))
        return cost + driving + sum(map(work_time, charging))
    costs = problem.vehicle_by_id[route.vehicle].costs
    duration = (route.stops[-1].arrive or 0.0) - (route.stops[0].depart or 0.0)
    energy = sum((stop.charge or 0.0) * problem.charger_by_id[stop.id].price for stop in charging)
    return cost + costs.fixed + costs.per_distance * route.distance + costs.per_time * duration + energy


def wait_before_leaving(vehicle: Vehicle, route: Route) -> Route:
    """Move a timed route's waiting from the next door to the stop before it. No stop starts any later.

    A vehicle that has not set off can still be sent elsewhere.
    """
    stops = list(route.stops)
    for position, stop in enumerate(route.stops[1:], 1):
        before, wait = stops[position - 1], (stop.start or 0.0) - (stop.arrive or 0.0)
        if wait > 0:
            stops[position - 1] = replace(before, depart=(before.depart or 0.0) + wait)
            stops[position] = replace(stop, arrive=stop.start)
    return Route(vehicle.id, tuple(stops))


def _late_cost(problem: Problem, stop: Stop) -> float | None:
    return problem.order_by_id[stop.id].late_cost if stop.kind in ("order", "drop") else None


def _structure_faults(problem: Problem, route: Route) -> Iterator[Fault]:
    vehicle, stops = problem.vehicle_by_id.get(route.vehicle), route.stops
    if vehicle is None:
        yield Fault("structure", f"there is no vehicle {route.vehicle}")
        return
    ends = [(position, stop.kind) for position, stop in enumerate(stops) if stop.kind in ("start", "end")]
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


def _coverage_faults(problem: Problem, plan: Plan) -> Iterator[Fault]:
    for name, count in Counter(route.vehicle for route in plan.routes).items():
        if count > 1:
            yield Fault("structure", f"has {count} routes", name)
    visits: dict[str, list[tuple[str, str]]] = defaultdict(list)
    for route in plan.routes:
        for stop in route.stops:
            if stop.kind in ("order", "drop"):
                visits[stop.id].append((route.vehicle, stop.kind))
    listed = Counter(entry.id for entry in plan.unserved)
    for name in listed.keys() - problem.order_by_id.keys():
        yield Fault("coverage", f"there is no order {name}", stop=name)
    for order in problem.orders:
        seen = visits.get(order.id, [])
        kinds = ["order"] if order.drop is None else ["drop"] if order.on_board else ["order", "drop"]
        whole = [kind for _, kind in seen] == kinds and len({name for name, _ in seen}) == 1
        if (listed[order.id] or not whole) if seen else listed[order.id] != 1:
            text = f"{order.id} appears {len(seen) + listed[order.id]} times"
            if order.drop and seen and not whole:
                text = f"{order.id} must be picked up once and then dropped off once, by one vehicle"
            yield Fault("coverage", text, stop=order.id)


def _plug_faults(problem: Problem, routes: Sequence[Route]) -> Iterator[Fault]:
    sessions: dict[str, list[tuple[float, float, str]]] = defaultdict(list)
    for route in routes:
        for stop in route.stops:
            if stop.kind == "charger":
                sessions[stop.id].append((stop.start or 0.0, stop.finish or 0.0, route.vehicle))
    for name, planned in sessions.items():
        charger = problem.charger_by_id[name]
        if charger.plugs is None:
            continue
        held = [(start, finish) for start, finish, _ in planned] + [(w.opens, w.closes) for w in charger.booked]
        for start, finish, vehicle in planned:
            moments = [at + TOLERANCE for at, _ in held if start <= at < finish - 2 * TOLERANCE]
            busiest = max((sum(a <= at < b - TOLERANCE for a, b in held) for at in moments), default=0)
            if busiest > charger.plugs:
                text = f"charges at {name} from {problem.show_time(start)} among {busiest}, with {charger.plugs} plugs"
                yield Fault("plugs", text, vehicle, name)
