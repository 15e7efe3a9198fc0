"""The answer that cannot wait for the search: mend the routes, and insert the orders that are missing."""

from collections.abc import Sequence

from msgspec.structs import replace

from voltant.colony.options import Budget, SearchOptions
from voltant.colony.planner import Planner
from voltant.dispatch.posing import Pose
from voltant.dispatch.state import Day
from voltant.dispatch.waiting import held_back
from voltant.model.evaluate import rank
from voltant.model.plan import Plan, Route, Stop
from voltant.model.problem import Problem
from voltant.model.timing import TOLERANCE, time_route

_RESCUE_SECONDS = 0.02
_FEWEST_ITERATIONS, _MOST_ITERATIONS = 6, 50


def never_flat(posed: Pose, plan: Plan) -> tuple[Pose, Plan]:
    """A van that has no route within the rules is sent straight home. If it would not get there, charge or halt it."""
    routes, stranded = [], []
    for route in plan.routes:
        if route.order_ids or not _runs_flat(route):
            routes.append(route)
        elif detour := _by_a_charger(posed.problem, route):
            routes.append(detour)
        else:
            stranded.append(route.vehicle)
    return posed.without(stranded) if stranded else posed, replace(plan, routes=tuple(routes))


def _runs_flat(route: Route) -> bool:
    return any((stop.battery or 0.0) < -TOLERANCE for stop in route.stops)


def _by_a_charger(problem: Problem, route: Route) -> Route | None:
    vehicle, start, end = problem.vehicle_by_id[route.vehicle], route.stops[0], route.stops[-1]
    tries = (
        time_route(problem, vehicle, [replace(start, depart=None), Stop(charger.id, "charger", charger.place), end])
        for charger in problem.chargers
        if vehicle.end
    )
    sound = (way for way, faults in tries if not any(fault.kind in ("charger", "unreachable") for fault in faults))
    return min((way for way in sound if not _runs_flat(way)), key=lambda way: way.stops[1].distance, default=None)


class Repairer:
    """Each call has a planner of its own, so that a quote touches neither the running search nor a later plan."""

    def __init__(self, day: Day, options: SearchOptions) -> None:
        self._day, self._options = day, replace(options, threads=1)
        self.lateness = 0.0  # in the plan last adopted
        self.searched: set[str] = set()  # the vans in use at the last tick
        self.tick_budget = Budget()  # of the last search; a rescue is counted in the same way

    def mended(self, posed: Pose, routes: Sequence[Route]) -> Planner:
        planner = Planner(self._options)
        planner.update(posed.for_search(), routes)
        return planner

    def repair(self, posed: Pose, next_tick: float, hurried: bool) -> Plan:
        """Where insertion does harm that cannot wait for the next tick, search a moment: by the clock if `hurried`."""
        day, planner = self._day, self.mended(posed, posed.routes)
        if not day.state.ticks or not day.policy.reoptimize:
            return planner.plan()
        plan = self._holding_new_vans(posed, planner.plan(), next_tick)
        lost = [left.id for left in plan.unserved if left.id not in day.state.unserved and left.reason == "fleet_full"]
        late = plan.summary.lateness > self.lateness + day.tolerance / 2
        used = {route.vehicle for route in posed.routes}
        opened = any(route.vehicle not in used and (route.stops[0].depart or 0.0) < next_tick for route in plan.routes)
        if not (lost or late or opened):
            return plan
        homes = {name: route.vehicle for route in plan.routes for name in route.order_ids}
        planner.update(posed.for_search(), plan.routes, homes=homes, move_cost=day.policy.min_saving)
        if lost:
            planner.make_room(lost[0])
        planner.begin(budget := self._rescue_budget(hurried))
        planner.search(budget)
        rescued = planner.plan()
        planner.forget()  # which frees the search's tables now
        better = rank(posed.problem, rescued)[:3] < rank(posed.problem, plan)[:3]
        return self._holding_new_vans(posed, rescued, next_tick) if better else plan

    def _rescue_budget(self, hurried: bool) -> Budget:
        seconds = _RESCUE_SECONDS if hurried or self.tick_budget.seconds else None
        wanted = _MOST_ITERATIONS if seconds else max(_FEWEST_ITERATIONS, (self.tick_budget.iterations or 0) // 2)
        return Budget(seconds, 1 if self._options.profile == "paper" else min(wanted, _MOST_ITERATIONS))

    def _holding_new_vans(self, posed: Pose, plan: Plan, until: float) -> Plan:
        """A van that only insertion has called for waits for the next tick's search, if it can."""
        routes = (r if r.vehicle in self.searched else held_back(posed.problem, r, until) for r in plan.routes)
        return replace(plan, routes=tuple(routes))
