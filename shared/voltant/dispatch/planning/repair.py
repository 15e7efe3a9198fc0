"""The answer that cannot wait for the next tick: repair the routes, insert what is missing, and search a moment.

A van may set off on this plan at once, so a new order never gets only its cheapest insertion.
"""

from collections.abc import Sequence

from msgspec.structs import replace

from voltant.dispatch.planning.anticipation import Anticipation
from voltant.dispatch.planning.district import district_of_news
from voltant.dispatch.planning.idle_time import held_back
from voltant.dispatch.planning.residual import Residual
from voltant.dispatch.state.day import Day
from voltant.model.plan import AnyRoute, TimedPlan
from voltant.solver.options import Budget, SearchOptions
from voltant.solver.planner import Planner

_MOMENT_SECONDS = 0.02
_FEWEST_ITERATIONS = 6
_MOST_ITERATIONS = 50
_FEW_ORDERS = 12  # with more, settling the ties would hold up the answer


class Repairer:
    """Each call has a planner of its own, so that a quote touches neither the running search nor a later plan."""

    def __init__(self, day: Day, options: SearchOptions) -> None:
        self._day = day
        self._options = replace(options, threads=1)
        self.lateness = 0.0  # in the plan last adopted
        self.searched: set[str] = set()  # the vans in use at the last tick
        self.tick_budget = Budget()  # of the last search; a moment is counted in the same way

    def timed(self, foreseen: Anticipation, routes: Sequence[AnyRoute]) -> TimedPlan:
        """The routes with their charging and their times, and with every missing order that fits."""
        planner = Planner(self._options)
        planner.update(foreseen.plain, routes, needed=foreseen.needed)
        return planner.plan()

    def repair(self, residual: Residual, foreseen: Anticipation, next_tick: float, is_live: bool) -> TimedPlan:
        """Before any search has set the way of counting, a moment is by the clock if it `is_live`."""
        day = self._day
        if not day.state.ticks or not day.policy.reoptimize:
            return self.timed(foreseen, residual.routes)
        plan = None
        if district := district_of_news(day, foreseen, residual.routes):
            plan = district.whole_plan(self._mended(district.foreseen, district.routes, is_live))
        plan = plan or self._mended(foreseen, residual.routes, is_live)
        plan = self._holding_new_vans(residual, foreseen, plan, next_tick)
        crowded_out = (left.id for left in plan.unserved if left.reason in ("fleet_full", "link"))
        lost = [name for name in crowded_out if not self._was_unserved(name)]
        late = plan.summary.lateness > self.lateness + day.tolerance / 2
        used = {*foreseen.needed, *(route.vehicle for route in residual.routes)}
        opened = any(route.vehicle not in used and route.stops[0].depart < next_tick for route in plan.routes)
        if not (lost or late or opened):
            return plan
        rescue = foreseen.for_rescue(plan, at_any_price=bool(lost or late))
        rescued = self._searched(rescue, plan.routes, self._moment(_MOST_ITERATIONS, is_live), lost)
        if foreseen.rank(rescued).above_cost < foreseen.rank(plan).above_cost:
            return self._holding_new_vans(residual, foreseen, rescued, next_tick)
        return plan

    def _mended(self, foreseen: Anticipation, routes: Sequence[AnyRoute], is_live: bool) -> TimedPlan:
        orders = foreseen.plain.orders
        if any(order.id not in foreseen.homes and not self._was_unserved(order.id) for order in orders):
            return self._searched(foreseen, routes, self._moment(len(orders), is_live))
        return self.timed(foreseen, routes)

    def _searched(
        self, foreseen: Anticipation, routes: Sequence[AnyRoute], budget: Budget, lost: Sequence[str] = ()
    ) -> TimedPlan:
        planner = Planner(self._options)
        foreseen.pose(planner, routes)
        if lost:
            planner.make_room(lost[0])
        planner.begin(budget)
        planner.search(budget)
        if len(foreseen.plain.orders) <= _FEW_ORDERS:
            planner.polish()
        plan = planner.plan() if foreseen.problem is foreseen.plain else self.timed(foreseen, planner.untimed_routes())
        planner.forget()  # which frees the search's tables now
        return plan

    def _was_unserved(self, name: str) -> bool:
        return name in self._day.orders and self._day.orders[name].unserved is not None

    def _moment(self, orders: int, is_live: bool) -> Budget:
        """A few orders are soon solved, and then the answer need not wait."""
        by_the_clock = self.tick_budget.seconds or (is_live and not self.tick_budget.iterations)
        seconds = _MOMENT_SECONDS if by_the_clock else None
        if self._options.profile == "paper":
            return Budget(seconds, 1)
        allowed = _MOST_ITERATIONS if seconds else max(_FEWEST_ITERATIONS, (self.tick_budget.iterations or 0) // 2)
        return Budget(seconds, min(allowed, _MOST_ITERATIONS, 2 * orders))

    def _holding_new_vans(self, residual: Residual, foreseen: Anticipation, plan: TimedPlan, until: float) -> TimedPlan:
        """A van that only this plan has called for waits for the next tick's search, if it can."""
        settled = {*self.searched, *foreseen.needed}
        routes = (r if r.vehicle in settled else held_back(residual.problem, r, until) for r in plan.routes)
        return replace(plan, routes=tuple(routes))
