"""Of a better plan, only the parts that are worth the drivers' trouble now are published."""

from collections.abc import Iterator, Sequence

from voltant.dispatch.output.changes import out_of_sequence
from voltant.dispatch.planning.anticipation import Anticipation
from voltant.model.check import evaluate
from voltant.model.objective import rank, summarise
from voltant.model.plan import AnyRoute, TimedPlan, TimedRoute, visits
from voltant.model.problem import Problem
from voltant.model.schedule import TOLERANCE

Routes = Sequence[TimedRoute]


def stops_moved(before: Sequence[AnyRoute], after: Sequence[AnyRoute]) -> int:
    """Stops that change their van, or their place in its sequence."""
    old = {route.vehicle: visits(route) for route in before}
    moved = 0
    for route in after:
        was, new = old.get(route.vehicle, []), visits(route)
        moved += len(set(new) - set(was)) + len(out_of_sequence(was, new))
    return moved


def saving(foreseen: Anticipation, before: Routes, after: Routes) -> float:
    """In cost. Between routes that cost the same, as they do at a flat day rate, it is the distance saved."""
    cost = sum(map(foreseen.cost, before)) - sum(map(foreseen.cost, after))
    if abs(cost) > TOLERANCE or not foreseen.plain.breaks_ties:
        return cost
    return sum(route.distance for route in before) - sum(route.distance for route in after)


def accepted_part(foreseen: Anticipation, present: TimedPlan, better: TimedPlan, *, is_first: bool) -> TimedPlan | None:
    """As much of the better plan as is worth publishing. None if no part is. `is_first`: the day has yet to open."""
    present_rank = foreseen.rank(present)
    better_rank = foreseen.rank(better)
    old = present_rank.above_cost
    new = better_rank.above_cost
    if is_first and foreseen.keeps_room:  # room may take more vans and km than the orders known need
        return better if new._replace(vehicles=0) <= old._replace(vehicles=0) else None
    if is_first and foreseen.plain.breaks_ties and better_rank < present_rank:
        return better
    if new > old:
        return None
    plan = better
    if foreseen.min_saving:
        routes = worth_publishing(foreseen, present.routes, better.routes, ranks_higher=new < old)
        if new == old and not stops_moved(present.routes, routes):
            return None
        if stops_moved(routes, better.routes):
            part, faults = evaluate(foreseen.plain, TimedPlan(tuple(routes), better.unserved))
            if not faults and foreseen.rank(part).above_cost <= new:  # old and new routes may clash at a plug
                plan = part
    return plan if new < old or _earns_its_place(foreseen, present.routes, plan.routes) else None


def worth_publishing(foreseen: Anticipation, before: Routes, after: Routes, *, ranks_higher: bool) -> list[TimedRoute]:
    """`before`, with each exchange of `after` that earns its place.

    `ranks_higher`: as a whole, `after` serves more orders, is less late or needs fewer vans.
    """
    routes = []
    for old, new in _exchanges(before, after):
        is_needed = ranks_higher and _is_part_of_the_gain(foreseen.plain, old, new)
        routes += new if is_needed or _earns_its_place(foreseen, old, new) else old
    return routes


def _earns_its_place(foreseen: Anticipation, old: Routes, new: Routes) -> bool:
    return saving(foreseen, old, new) > foreseen.min_saving * stops_moved(old, new)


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
