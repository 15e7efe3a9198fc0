"""The search that runs between ticks, on the day as it will stand at the next one."""

from voltant.dispatch.planning.anticipation import Anticipation
from voltant.dispatch.planning.residual import Residual
from voltant.dispatch.state.day import Day
from voltant.model.plan import Route, Stop
from voltant.solver.options import Budget
from voltant.solver.planner import Planner


class Reoptimiser:
    def __init__(self, day: Day, planner: Planner) -> None:
        self._day = day
        self._planner = planner
        self.residual: Residual | None = None  # None: the search has yet to see the present plan

    def begin(self, residual: Residual, foreseen: Anticipation) -> None:
        self.residual = residual
        if self._day.policy.warm:
            foreseen.pose(self._planner, residual.routes)
        else:
            self._planner.forget()
            foreseen.pose(self._planner, ())

    def search(self, budget: Budget, left: Budget | None) -> bool:
        """With `left`, this is one slice of a longer search."""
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
        found = {route.vehicle: route.stops for route in self._planner.untimed_routes()}
        routes = []
        for name, van in self._day.vans.items():
            stops = found.get(name, ())
            committed = van.itinerary.stops[: self.residual.fixed.get(name, 0) + 1]
            if first := [Stop(stop.id, stop.kind, stop.place) for stop in committed] or stops[:1]:
                routes.append(Route(name, (*first, *stops[1:])))
        return routes
