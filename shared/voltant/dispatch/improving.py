"""The search that runs between ticks, on the day as it will stand at the next one."""

from collections.abc import Sequence
from dataclasses import dataclass

from voltant.colony.options import Budget
from voltant.colony.planner import Planner
from voltant.dispatch.candidate import is_visit
from voltant.dispatch.changes import out_of_sequence
from voltant.dispatch.forecast import Forecast, is_stand_in
from voltant.dispatch.posing import Pose, visits
from voltant.dispatch.state import Day
from voltant.model.plan import Plan, Route
from voltant.model.problem import Order

_WORTH = 4.0  # of a stand-in, in the plan's cost of driving per stop; never enough to send out a van


@dataclass(frozen=True)
class Proposal:
    routes: list[Route]  # whole days, without stand-ins; only the sequence of stops means anything
    saving: float  # with the stand-ins counted


class Improver:
    def __init__(self, day: Day, planner: Planner, forecast: Forecast | None) -> None:
        self._day, self._planner, self._forecast = day, planner, forecast
        self.posed: Pose | None = None
        # The orders planned at the last tick. One that insertion has placed since then is free to move.
        self.settled: set[str] = set(day.planned()) if day.state.ticks else set()
        self._stand_ins: list[Order] = []
        self._baseline = 0.0
        self._gained = False  # the search holds a plan that has not been proposed
        self._sketch: Sequence[Route] = ()  # the plan in force, with its stand-ins

    def begin(self, posed: Pose, at: float) -> None:
        day, planner, policy = self._day, self._planner, self._day.policy
        pending = planner.plan().routes if self._gained else ()
        worth = _WORTH * _cost_per_stop(day)
        self._stand_ins = self._forecast.stand_ins(at, worth) if self._forecast and worth else []
        homes = {name: route.vehicle for route in posed.routes for name in route.order_ids if name in self.settled}
        problem, move_cost = posed.for_search(self._stand_ins), policy.min_saving if homes else 0.0
        planner.update(problem, self._with_stand_ins(posed), homes=homes, move_cost=move_cost)
        self.posed, self._baseline, self._gained = posed, self._cost(planner.plan()), False
        if not policy.warm:
            planner.forget()
            planner.update(problem, (), homes=homes, move_cost=move_cost)
            self._gained = True
        elif pending:
            self._gained = planner.offer(pending)

    def _with_stand_ins(self, posed: Pose) -> list[Route]:
        """The plan in force, with stand-ins where the search last had them."""
        routes = {route.vehicle: route for route in posed.routes}
        for sketch in self._sketch:
            wanted = visits(routes[sketch.vehicle]) if sketch.vehicle in routes else []
            still_open = [visit for visit in visits(sketch) if visit[0] in posed.problem.order_by_id]
            if still_open == wanted:
                routes[sketch.vehicle] = sketch
        return list(routes.values())

    def _cost(self, plan: Plan) -> float:
        served = {name for route in plan.routes for name in route.order_ids}
        return plan.summary.cost + sum(order.worth or 0.0 for order in self._stand_ins if order.id not in served)

    def search(self, budget: Budget, left: Budget | None) -> bool:
        self._planner.begin(left or budget)
        gained = self._planner.search(budget)
        self._gained |= gained
        return gained

    def proposal(self) -> Proposal | None:
        if self.posed is None or not self._gained:
            return None
        plan, self._gained = self._planner.plan(), False
        tails = {route.vehicle: route.stops[1:] for route in plan.routes}
        routes = []
        for name, van in self._day.state.vans.items():
            tail = (stop for stop in tails.get(name, ()) if not is_stand_in(stop.id))
            if stops := (*van.stops[: self.posed.fixed.get(name, 0) + 1], *tail):
                routes.append(Route(name, stops))
        return Proposal(routes, self._baseline - self._cost(plan))

    def adopted(self) -> None:
        """The last proposal, or one with the same real stops, is the plan in force."""
        self._sketch = self._planner.plan().routes


def _cost_per_stop(day: Day) -> float:
    stops = [(van.vehicle, stop) for van in day.working() for stop in van.stops]
    money = day.base.objective == "money"
    driving = sum(stop.distance * (vehicle.costs.per_distance if money else 1.0) for vehicle, stop in stops)
    return driving / max(1, sum(is_visit(stop) for _, stop in stops)) if day.base.objective != "time" else 0.0


def stops_moved(before: Sequence[Route], after: Sequence[Route]) -> int:
    """Stops that change their van, or their place in its sequence."""
    old = {route.vehicle: visits(route) for route in before}
    moved = 0
    for route in after:
        was, new = old.get(route.vehicle, []), visits(route)
        moved += len(set(new) - set(was)) + len(out_of_sequence(was, new))
    return moved
