"""Of the plans for several scenarios, choose the one whose next moves the others share most (after Bent and
Van Hentenryck 2004). Only those moves cannot be taken back at a later tick."""

from collections.abc import Sequence

from voltant.dispatch.planning.forecast import is_sampled
from voltant.model.plan import AnyRoute, is_visit
from voltant.model.problem import Problem

# (van, stop) for each van that is free to move. A van that stays has no stop, and one yet to leave its depot no name.
Moves = frozenset[tuple[str | None, str | None]]


def next_moves(problem: Problem, routes: Sequence[AnyRoute], until: float) -> Moves:
    """The real stops that vans set off for before `until`, if they follow these routes and leave just in time."""
    stops = {route.vehicle: [stop for stop in route.stops[1:] if not is_sampled(stop.id)] for route in routes}
    moves: set[tuple[str | None, str | None]] = set()
    for vehicle in problem.vehicles:
        if vehicle.shift.opens >= until:
            continue
        ahead, target = stops.get(vehicle.id, []), None
        if visit := next(filter(is_visit, ahead), None):
            opens = problem.order_by_id[visit.id].windows[0].opens
            if visit is not ahead[0] or opens - problem.travel.leg(vehicle.start, visit.place)[0] < until:
                target = visit.id
        if vehicle.out or target:
            moves.add((vehicle.id if vehicle.out else None, target))
    return frozenset(moves)


def dissent(moves: Moves, votes: Sequence[Moves]) -> int:
    return sum(len(moves ^ vote) for vote in votes)
