"""What taking an order would mean."""

from voltant.dispatch.output.view import Quote, Slot
from voltant.dispatch.planning.promises import other_slots, slot_around, slot_length
from voltant.dispatch.planning.residual import Residual
from voltant.dispatch.state.day import Day
from voltant.formats.legs import whole_legs
from voltant.model.plan import TimedPlan, TimedRoute, is_visit
from voltant.model.problem import Order, Problem


def quote_from(day: Day, before: Residual, order: Order, plan: TimedPlan, now: float) -> Quote:
    """`plan` is what would follow `before` if the order came in now."""
    wants_slots = slot_length(day, order) > 0
    visits = ((route, stop) for route in plan.routes for stop in route.stops if stop.kind == "order")
    route, stop = next(((route, stop) for route, stop in visits if stop.id == order.id), (None, None))
    if route is None or stop is None:
        entry = next(entry for entry in plan.unserved if entry.id == order.id)
        entry = before.bonds.explain(entry) or entry
        return Quote(False, reason=entry.reason, detail=entry.detail, slots=[] if wants_slots else None)
    # The search for its place may also have found savings that owe nothing to it.
    added = max(plan.summary.distance - before.in_force().summary.distance, _detour(day.base, route, order.id))
    if not wants_slots:
        return Quote(True, route.vehicle, stop.arrive, added)
    best = slot_around(day, order, stop.start, now)
    others = other_slots(day, before.for_search(), before.routes, order, best, now)
    slots = sorted([Slot(best.opens, best.closes, added), *others], key=lambda slot: slot.earliest)
    return Quote(True, route.vehicle, stop.arrive, added, slots=slots)


def _detour(problem: Problem, route: TimedRoute, name: str) -> float:
    """How much shorter the route would be if it left out the order's stops."""
    stops = [stop for stop in route.stops if not (is_visit(stop) and stop.id == name)]
    if problem.vehicle_by_id[route.vehicle].end is None:
        stops.pop()
    return route.distance - sum(problem.travel.leg(a, b)[1] for a, b in whole_legs(stops) if a != b)
