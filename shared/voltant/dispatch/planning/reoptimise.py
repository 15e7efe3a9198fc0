"""The search that runs between ticks, on the day as it will stand at the next one."""

from voltant.dispatch.planning.anticipation import Anticipation
from voltant.dispatch.planning.residual import Residual
from voltant.dispatch.state.day import Day
from voltant.model.plan import Route, Stop
from voltant.solver.options import Budget
from voltant.solver.planner import Planner

_POLISH_SECONDS = 0.05
_ENOUGH_STEPS = 500  # times the square of the open orders


class Reoptimiser:
    def __init__(self, day: Day, planner: Planner) -> None:
        self._day = day
        self._planner = planner
        self.residual: Residual | None = None  # None: the search has yet to see the present plan
        self._orders = 0
        self._changed_at = 0  # the planner's steps
        self._by_the_clock = False

    @property
    def exhausted(self) -> bool:
        """The plan has stood for so many steps that it is almost surely the best there is."""
        return self._planner.steps - self._changed_at > _ENOUGH_STEPS * self._orders**2

    def plan_changed(self) -> None:
        self.residual = None
        self._changed_at = self._planner.steps

    def begin(self, residual: Residual, foreseen: Anticipation) -> None:
        self.residual = residual
        self._orders = len(residual.problem.orders)
        if self._day.policy.warm:
            foreseen.pose(self._planner, residual.routes)
        else:
            self._planner.forget()
            foreseen.pose(self._planner, ())

    def search(self, budget: Budget, left: Budget | None) -> bool:
        """With `left`, this is one slice of a longer search."""
        self._by_the_clock = budget.seconds is not None
        self._planner.begin(left or budget)
        return self._planner.search(budget)

    def tick(self) -> None:
        if self.residual is not None:
            self._planner.tick()
        self.residual = None

    def proposal(self) -> list[Route] | None:
        """Each van's whole day, by the search's best plan. Only the sequence of stops means anything."""
        if self.residual is None:
            return None
        if not self._day.state.ticks:  # later, a tie is no reason to change a driver's route
            self._planner.polish(_POLISH_SECONDS if self._by_the_clock else None)
        found = {route.vehicle: route.stops for route in self._planner.untimed_routes()}
        routes = []
        for name, van in self._day.vans.items():
            stops = found.get(name, ())
            committed = van.itinerary.stops[: self.residual.fixed.get(name, 0) + 1]
            if first := [Stop(stop.id, stop.kind, stop.place) for stop in committed] or stops[:1]:
                routes.append(Route(name, (*first, *stops[1:])))
        return routes
