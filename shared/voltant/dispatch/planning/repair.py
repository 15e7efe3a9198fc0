"""The answer that cannot wait for the search: repair the routes, and insert the orders that are missing."""

from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from voltant.dispatch.planning.idle_time import held_back
from voltant.dispatch.planning.residual import Residual
from voltant.dispatch.state.day import Day
from voltant.dispatch.state.fleet import Van
from voltant.dispatch.tracking.records import turn_off
from voltant.model.objective import rank
from voltant.model.plan import AnyRoute, Stop, TimedPlan, TimedRoute
from voltant.model.plugs import first_free, sessions
from voltant.model.problem import Charger, Problem
from voltant.model.schedule import TOLERANCE, Timing, time_route
from voltant.solver.options import Budget, SearchOptions
from voltant.solver.planner import Planner

_RESCUE_SECONDS = 0.02
_FEWEST_ITERATIONS, _MOST_ITERATIONS = 6, 50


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

    def by_way_of(charger: Charger) -> Timing:
        stops = [Stop(start.id, "start", start.place), Stop(charger.id, "charger", charger.place), end]
        stop = time_route(problem, vehicle, stops).route.stops[1]
        free = first_free(charger, held.get(charger.id, ()), stop.start, stop.work_time)
        stops[1] = Stop(charger.id, "charger", charger.place, start=free)
        return time_route(problem, vehicle, stops)

    tries = (by_way_of(charger) for charger in problem.chargers if vehicle.end and charger.plugs != 0)
    sound = (way for way, faults in tries if not any(fault.kind in ("charger", "unreachable") for fault in faults))
    return min((way for way in sound if not _runs_flat(way)), key=lambda way: way.stops[1].distance, default=None)


class Repairer:
    """Each call has a planner of its own, so that a quote touches neither the running search nor a later plan."""

    def __init__(self, day: Day, options: SearchOptions) -> None:
        self._day, self._options = day, replace(options, threads=1)
        self.lateness = 0.0  # in the plan last adopted
        self.searched: set[str] = set()  # the vans in use at the last tick
        self.tick_budget = Budget()  # of the last search; a rescue is counted in the same way

    def planner_for(self, residual: Residual, routes: Sequence[AnyRoute]) -> Planner:
        planner = Planner(self._options)
        planner.update(residual.for_search(), routes)
        return planner

    def repair(self, residual: Residual, next_tick: float, hurried: bool) -> TimedPlan:
        """Where insertion does harm that cannot wait for the next tick, search a moment: by the clock if `hurried`."""
        day, planner = self._day, self.planner_for(residual, residual.routes)
        if not day.state.ticks or not day.policy.reoptimize:
            return planner.plan()
        plan = self._holding_new_vans(residual, planner.plan(), next_tick)
        lost = [left.id for left in plan.unserved if left.reason == "fleet_full" and not self._was_unserved(left.id)]
        late = plan.summary.lateness > self.lateness + day.tolerance / 2
        used = {route.vehicle for route in residual.routes}
        opened = any(route.vehicle not in used and route.stops[0].depart < next_tick for route in plan.routes)
        if not (lost or late or opened):
            return plan
        homes = {name: route.vehicle for route in plan.routes for name in route.order_ids}
        planner.update(residual.for_search(), plan.routes, homes=homes, move_cost=day.policy.min_saving)
        if lost:
            planner.make_room(lost[0])
        planner.begin(budget := self._rescue_budget(hurried))
        planner.search(budget)
        rescued = planner.plan()
        planner.forget()  # which frees the search's tables now
        better = rank(residual.problem, rescued).above_cost < rank(residual.problem, plan).above_cost
        return self._holding_new_vans(residual, rescued, next_tick) if better else plan

    def _was_unserved(self, name: str) -> bool:
        return name in self._day.orders and self._day.orders[name].unserved is not None

    def _rescue_budget(self, hurried: bool) -> Budget:
        seconds = _RESCUE_SECONDS if hurried or self.tick_budget.seconds else None
        wanted = _MOST_ITERATIONS if seconds else max(_FEWEST_ITERATIONS, (self.tick_budget.iterations or 0) // 2)
        return Budget(seconds, 1 if self._options.profile == "paper" else min(wanted, _MOST_ITERATIONS))

    def _holding_new_vans(self, residual: Residual, plan: TimedPlan, until: float) -> TimedPlan:
        """A van that only insertion has called for waits for the next tick's search, if it can."""
        routes = (r if r.vehicle in self.searched else held_back(residual.problem, r, until) for r in plan.routes)
        return replace(plan, routes=tuple(routes))
