"""Splitting a large plan into groups of neighbouring routes, and putting an improved group back."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from math import cos, radians
from statistics import fmean

import msgspec

from voltant.model.plan import AnyRoute, TimedPlan, TimedRoute
from voltant.model.plugs import sessions
from voltant.model.problem import Place, Problem, Window
from voltant_services.cluster.messages import Group


def pick_group(
    problem: Problem, plan: TimedPlan, size: int, taken: Collection[Group], searched: Counter[str]
) -> Group | None:
    """About `size` orders on neighbouring routes, sharing nothing with the groups `taken`. None if no route is free.

    It grows from the route whose orders have been `searched` least. Among equals that is the outermost,
    which leaves the rest in one piece.
    """
    busy = {name for group in taken for name in group.vehicles}
    free = [route for route in plan.routes if route.vehicle not in busy]
    if not free:
        return None
    centres = {route.vehicle: _centre(problem, route) for route in free}
    middle = sum(centres.values()) / len(centres)

    def urgency(route: TimedRoute) -> tuple[float, float]:
        return -fmean([searched[name] for name in route.order_ids] or [1e9]), abs(centres[route.vehicle] - middle)

    seed = centres[max(free, key=urgency).vehicle]
    vehicles, orders = set[str](), set[str]()
    for route in sorted(free, key=lambda route: abs(centres[route.vehicle] - seed)):
        if len(orders) >= size:
            break
        vehicles.add(route.vehicle)
        orders.update(route.order_ids)

    busy |= {route.vehicle for route in plan.routes}
    idle = sorted((v for v in problem.vehicles if v.id not in busy), key=lambda v: abs(_point(problem, v.start) - seed))
    share = -(-len(idle) * len(vehicles) // len(free))
    vehicles.update(vehicle.id for vehicle in idle[: min(share, len(vehicles))])

    placed = {name for route in plan.routes for name in route.order_ids}.union(*(group.orders for group in taken))
    waiting = [o for o in problem.orders if o.id not in placed and (o.vehicle is None or o.vehicle in vehicles)]
    waiting.sort(key=lambda order: (searched[order.id], abs(_point(problem, order.place) - seed)))
    orders.update(order.id for order in waiting[: 1 + size // 4])
    others = [route for route in plan.routes if route.vehicle not in vehicles]
    return Group(frozenset(vehicles), frozenset(orders), _plugs_held(problem, others))


def part_of(problem: Problem, group: Group) -> Problem:
    return replace(
        problem,
        orders=tuple(order for order in problem.orders if order.id in group.orders),
        vehicles=tuple(vehicle for vehicle in problem.vehicles if vehicle.id in group.vehicles),
        chargers=tuple(
            msgspec.structs.replace(charger, booked=(*charger.booked, *group.booked.get(charger.id, ())))
            for charger in problem.chargers
        ),
    )


def merged(plan: TimedPlan, group: Group, improved: Sequence[AnyRoute]) -> list[AnyRoute]:
    """The plan may have changed since the group left it. A planner keeps the first of two stops for one order,
    inserts an order that has none, and takes the result only if it is better."""
    return [*improved, *(route for route in plan.routes if route.vehicle not in group.vehicles)]


def _plugs_held(problem: Problem, routes: Sequence[TimedRoute]) -> dict[str, list[Window]]:
    held = sessions(stop for route in routes for stop in route.stops)
    return {name: times for name, times in held.items() if problem.charger_by_id[name].is_shared}


def _centre(problem: Problem, route: TimedRoute) -> complex:
    places = [stop.place for stop in route.stops if stop.kind in ("order", "drop")] or [route.stops[0].place]
    return sum(_point(problem, place) for place in places) / len(places)


def _point(problem: Problem, place: Place) -> complex:
    """Flat enough to tell near from far: degrees of longitude shrink with the fleet's latitude."""
    shrink = cos(radians(problem.vehicles[0].start.y)) if problem.calendar else 1.0
    return complex(place.x * shrink, place.y)
