"""The search that runs between ticks, on the day as it will stand at the next one.

While more orders are expected, several sampled scenarios take turns at the one planner, and so share its pheromones.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from math import inf
from statistics import fmean

from voltant.dispatch.planning.acceptance import visits
from voltant.dispatch.planning.consensus import Moves, dissent, next_moves
from voltant.dispatch.planning.forecast import Forecast, is_sampled
from voltant.dispatch.planning.residual import Residual
from voltant.dispatch.state.day import Day
from voltant.model.objective import Rank, rank
from voltant.model.plan import AnyRoute, Route, Stop, TimedPlan, is_visit
from voltant.model.problem import Problem
from voltant.solver.options import Budget
from voltant.solver.planner import Planner

_WORTH = 4.0  # of a sampled order, in the plan's cost of driving per stop; too little to pay for a van
_SCENARIOS = 8
_SHORTEST_TURN = 0.3  # iterations for each open order
_MOST_SETTING_UP = 0.25  # of a turn's time
_LOOK_AHEAD = 1 / 48  # of the day
# Sampled orders left out, in days' work of one van, at which the day is expected to need one van more, or one fewer.
_VAN_MORE, _VAN_FEWER = 0.7, 0.3


@dataclass(frozen=True)
class Proposal:
    routes: list[Route]  # whole days, without sampled orders; only the sequence of stops means anything
    saving: float  # with the sampled orders counted; 0 if the scenarios prefer the next moves of the plan in force


@dataclass(frozen=True)
class _Turn:
    scenario: int
    problem: Problem
    homes: dict[str, str]
    baseline: float  # the cost of the plan in force, in this scenario


@dataclass(frozen=True)
class _Outcome:
    routes: Sequence[Route]
    rank: tuple[float, float]
    saving: float
    moves: Moves
    left_out: int  # sampled orders


class Reoptimiser:
    def __init__(self, day: Day, planner: Planner, forecast: Forecast | None) -> None:
        self._day, self._planner, self._forecast = day, planner, forecast
        self.residual: Residual | None = None
        # The orders planned at the last tick. One that insertion has placed since then is free to move.
        self._settled: set[str] = set(day.planned()) if day.state.ticks else set()
        self._fleet = 0  # how many vans the day is expected to need: fewer than that save nothing
        self._gone = 0  # of those, how many the residual problem no longer has
        self._at = self._turn_left = 0.0
        self._setting_up = 0.0  # seconds that a scenario takes to set up
        self._turns = 0  # since the day was last stated
        self._turn: _Turn | None = None
        self._outcomes: dict[int, _Outcome] = {}
        self._last_routes: dict[int, Sequence[AnyRoute]] = {}  # each scenario's last plan, with its sampled orders

    @property
    def expecting(self) -> bool:
        return self._forecast is not None and self._forecast.expected >= 1

    @property
    def look_ahead(self) -> float:
        """A departure this near is voted on."""
        span = self._day.span
        return (span.closes - span.opens) * max(_LOOK_AHEAD, 1 / self._day.policy.ticks)

    def rank(self, problem: Problem, plan: TimedPlan) -> Rank:
        return rank(problem, plan, free_vehicles=self._vans_needed())

    def _vans_needed(self) -> int:
        return max(0, self._fleet - self._gone) if self.expecting and self._day.base.objective == "vehicles" else 0

    def tick(self) -> None:
        day = self._day
        if self.residual is not None:
            self._planner.tick()
        if self._forecast:
            self._forecast.renew()
            self._size_fleet(len(day.planned()) + self._forecast.expected)
        self._settled, self.residual, self._outcomes = set(day.planned()), None, {}

    def _size_fleet(self, orders: float) -> None:
        if outcomes := self._outcomes.values():
            fleet = max(1, self._fleet, self._gone + min(len(outcome.routes) for outcome in outcomes))
            left_out = fmean(outcome.left_out for outcome in outcomes)
            short = left_out / max(1.0, (orders - left_out) / fleet)
            self._fleet = fleet - 1 if short < _VAN_FEWER else fleet + int(short / _VAN_MORE)

    def begin(self, residual: Residual, at: float) -> None:
        self._gone = sum(van.id not in residual.problem.vehicle_by_id for van in self._day.working())
        if self._turn:
            self._last_routes[self._turn.scenario] = self._planner.untimed_routes()
        if self._forecast:
            self._forecast.look_ahead(at)
        self.residual, self._at, self._turns, self._turn, self._outcomes = residual, at, 0, None, {}

    def search(self, budget: Budget, left: Budget | None) -> bool:
        """With `left`, this is one slice of a search by the clock. Setting up a scenario counts as a slice."""
        began, gained = time.monotonic(), False
        if left and left.seconds:
            if self._turn is None or (self.expecting and self._turn_left <= 0):
                self._turn_left, gained = left.seconds / self._turns_in(left), self._next_turn()
                if budget != left:
                    return gained
            self._planner.begin(Budget(min(self._turn_left, left.seconds)) if self.expecting else left)
            self._turn_left -= budget.seconds or left.seconds
            return self._planner.search(budget) or gained
        turns = self._turns_in(budget)
        for turn in range(turns):
            if self._turn is None or self.expecting:
                gained |= self._next_turn()
            seconds = budget.seconds and (budget.seconds - (time.monotonic() - began)) / (turns - turn)
            share = Budget(seconds, budget.iterations and budget.iterations // turns)
            self._planner.begin(share)
            gained |= self._planner.search(share)
        return gained

    def _turns_in(self, budget: Budget) -> int:
        """How many of the scenarios not yet heard there is time for."""
        if not self.expecting or self.residual is None:
            return 1
        iterations = _SHORTEST_TURN * max(30, len(self.residual.problem.orders))
        seconds = max(iterations / (self._planner.rate or 1.0) + self._setting_up, self._setting_up / _MOST_SETTING_UP)
        affordable = min((budget.iterations or inf) / iterations, (budget.seconds or inf) / seconds)
        return int(max(1, min(_SCENARIOS - self._turns % _SCENARIOS, affordable)))

    def _next_turn(self) -> bool:
        """Set up the next scenario. True if the planner starts from another plan than the one in force."""
        day, planner, residual = self._day, self._planner, self.residual
        assert residual is not None
        began = time.monotonic()
        self._note_outcome()
        scenario, self._turns = self._turns % _SCENARIOS, self._turns + 1
        last, worth = self._last_routes.get(scenario, ()), _WORTH * _cost_per_stop(day)
        problem = residual.for_search(
            self._forecast.sampled_orders(scenario, worth) if self._forecast and worth else ()
        )
        homes = {name: route.vehicle for route in residual.routes for name in route.order_ids if name in self._settled}
        move_cost = day.policy.min_saving if homes else 0.0
        used = {route.vehicle for route in residual.routes}
        needed = [van.id for van in sorted(problem.vehicles, key=lambda van: (not van.out, van.id not in used))]
        set_up = partial(
            planner.update, problem, homes=homes, move_cost=move_cost, needed=needed[: self._vans_needed()]
        )
        set_up(_with_sampled_orders(residual, last))
        self._turn = _Turn(scenario, problem, homes, planner.cost)
        if day.policy.warm:
            differs = bool(last) and planner.offer(last)
        else:
            planner.forget()
            set_up(())
            differs = True
        self._setting_up += (time.monotonic() - began - self._setting_up) / 4
        return differs

    def _note_outcome(self) -> None:
        if turn := self._turn:
            routes = self._last_routes[turn.scenario] = self._planner.untimed_routes()
            vans = {name: route.vehicle for route in routes for name in route.order_ids}
            away = sum(turn.homes.get(name, van) != van for name, van in vans.items())
            saving = turn.baseline - self._planner.cost + away * self._day.policy.min_saving
            moves = self._moves(turn.problem, routes)
            left_out = sum(is_sampled(order.id) and order.id not in vans for order in turn.problem.orders)
            self._outcomes[turn.scenario] = _Outcome(routes, self._planner.rank, saving, moves, left_out)

    def _moves(self, problem: Problem, routes: Sequence[AnyRoute]) -> Moves:
        return next_moves(problem, routes, self._at + self.look_ahead)

    def proposal(self) -> Proposal | None:
        if self.residual is None or self._turn is None:
            return None
        self._note_outcome()
        votes = [outcome.moves for outcome in self._outcomes.values()]
        chosen = min(self._outcomes.values(), key=lambda outcome: (outcome.rank, dissent(outcome.moves, votes)))
        outvoted = dissent(self._moves(self.residual.problem, self.residual.routes), votes) < dissent(
            chosen.moves, votes
        )
        found = {route.vehicle: route.stops for route in chosen.routes}
        routes = []
        for name, van in self._day.vans.items():
            real = [stop for stop in found.get(name, ()) if not is_sampled(stop.id)]
            committed = van.itinerary.stops[: self.residual.fixed.get(name, 0) + 1]
            first = [Stop(stop.id, stop.kind, stop.place) for stop in committed] or real[:1]
            if first:
                routes.append(Route(name, (*first, *real[1:])))
        return Proposal(routes, 0.0 if outvoted else chosen.saving)


def _with_sampled_orders(residual: Residual, sampled: Sequence[AnyRoute]) -> list[AnyRoute]:
    """The plan in force, with sampled orders where the sampled of the same routes have them."""
    routes: dict[str, AnyRoute] = {route.vehicle: route for route in residual.routes}
    for last in sampled:
        wanted = visits(routes[last.vehicle]) if last.vehicle in routes else []
        if [visit for visit in visits(last) if visit[0] in residual.problem.order_by_id] == wanted:
            routes[last.vehicle] = last
    return list(routes.values())


def _cost_per_stop(day: Day) -> float:
    stops = [(van.vehicle, stop) for van in day.working() for stop in van.itinerary.stops]
    money = day.base.objective == "money"
    driving = sum(stop.distance * (vehicle.costs.per_distance if money else 1.0) for vehicle, stop in stops)
    return driving / max(1, sum(is_visit(stop) for _, stop in stops)) if day.base.objective != "time" else 0.0
