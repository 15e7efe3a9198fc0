"""Of a better plan, only the parts that are worth the drivers' trouble now are published."""

from collections.abc import Callable, Iterator, Sequence

from voltant.dispatch.output.changes import out_of_sequence
from voltant.model.check import evaluate
from voltant.model.objective import Rank, rank, route_cost, summarise
from voltant.model.plan import AnyRoute, StopKey, TimedPlan, TimedRoute, is_visit, key
from voltant.model.problem import Problem
from voltant.model.schedule import TOLERANCE

Routes = Sequence[TimedRoute]


def visits(route: AnyRoute) -> list[StopKey]:
    return [key(stop) for stop in route.stops if is_visit(stop)]


def stops_moved(before: Sequence[AnyRoute], after: Sequence[AnyRoute]) -> int:
    """Stops that change their van, or their place in its sequence."""
    old = {route.vehicle: visits(route) for route in before}
    moved = 0
    for route in after:
        was, new = old.get(route.vehicle, []), visits(route)
        moved += len(set(new) - set(was)) + len(out_of_sequence(was, new))
    return moved


def saving(problem: Problem, before: Routes, after: Routes) -> float:
    """In cost. Between routes that cost the same, as they do at a flat day rate, it is the distance saved."""
    cost = sum(route_cost(problem, route) for route in before) - sum(route_cost(problem, route) for route in after)
    if abs(cost) > TOLERANCE or not problem.breaks_ties:
        return cost
    return sum(route.distance for route in before) - sum(route.distance for route in after)


def accepted_part(
    problem: Problem,
    present: TimedPlan,
    better: TimedPlan,
    ranking: Callable[[Problem, TimedPlan], Rank],
    *,
    min_saving: float,
    until: float,
) -> TimedPlan | None:
    """As much of the better plan as is worth publishing. None if no part is."""
    old, new = (ranking(problem, plan).above_cost for plan in (present, better))
    routes = worth_publishing(
        problem, present.routes, better.routes, min_saving=min_saving, ranks_higher=new < old, until=until
    )
    if new == old and not stops_moved(present.routes, routes):
        return None
    if stops_moved(routes, better.routes):
        part, faults = evaluate(problem, TimedPlan(tuple(routes), better.unserved))
        if not faults and ranking(problem, part).above_cost <= new:  # old and new routes may clash at a plug
            return part
    return better


def worth_publishing(
    problem: Problem, before: Routes, after: Routes, *, min_saving: float, ranks_higher: bool, until: float
) -> list[TimedRoute]:
    """`before`, with each exchange of `after` that earns its place or changes a departure before `until`.

    `ranks_higher`: as a whole, `after` serves more orders, is less late or needs fewer vans.
    """
    routes = []
    for old, new in _exchanges(before, after):
        earned = saving(problem, old, new) > min_saving * stops_moved(old, new) or (
            ranks_higher and _is_part_of_the_gain(problem, old, new)
        )
        routes += new if earned or _departures(problem, old, until) != _departures(problem, new, until) else old
    return routes


def _exchanges(before: Routes, after: Routes) -> Iterator[tuple[list[TimedRoute], list[TimedRoute]]]:
    """The old and new routes of each set of vans that hand orders only to each other."""
    had = {name: route.vehicle for route in before for name in route.order_ids}
    group = {route.vehicle: frozenset([route.vehicle]) for route in (*before, *after)}
    for route in after:
        joined = group[route.vehicle].union(*{group[had[name]] for name in route.order_ids if name in had})
        group.update(dict.fromkeys(joined, joined))
    for vans in dict.fromkeys(group.values()):
        yield [route for route in before if route.vehicle in vans], [route for route in after if route.vehicle in vans]


def _is_part_of_the_gain(problem: Problem, old: Routes, new: Routes) -> bool:
    served = [{name for route in routes for name in route.order_ids} for routes in (old, new)]
    plans = [TimedPlan(tuple(routes), (), summarise(problem, routes, 0)) for routes in (old, new)]
    return served[0] != served[1] or rank(problem, plans[1]).above_cost < rank(problem, plans[0]).above_cost


def _departures(problem: Problem, routes: Routes, until: float) -> set[tuple[str | None, str]]:
    """Vans still at their depots are not told apart."""
    return {
        (route.vehicle if problem.vehicle_by_id[route.vehicle].out else None, route.stops[1].id)
        for route in routes
        if route.order_ids and route.stops[0].depart < until
    }
