"""What a plan costs, and the one ranking of plans."""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from voltant.model.energy import energy_used
from voltant.model.plan import Summary, TimedPlan, TimedRoute, TimedStop, is_visit
from voltant.model.problem import Problem


class Rank(NamedTuple):
    """The better plan sorts first. No gain in a later field makes up for a loss in an earlier one."""

    unserved: tuple[tuple[int, bool], ...]  # the priority of each order left out and whether it was promised
    lateness: float
    vehicles: int  # 0 unless the objective counts them
    cost: float

    @property
    def above_cost(self) -> "Rank":
        """The part that no saving makes up for."""
        return self._replace(cost=0.0)


def rank(problem: Problem, plan: TimedPlan, free_vehicles: int = 0) -> Rank:
    """Using fewer than `free_vehicles` is no gain: a day that expects more orders will need that many anyway."""
    left_out = (problem.order_by_id[entry.id] for entry in plan.unserved)
    unserved = sorted(((order.priority, order.promised) for order in left_out), reverse=True)
    vehicles = 0
    if problem.objective == "vehicles":
        vehicles = max(plan.summary.vehicles, free_vehicles)
    return Rank(tuple(unserved), round(plan.summary.lateness, 4), vehicles, plan.summary.cost)


def summarise(problem: Problem, routes: Iterable[TimedRoute], unserved: int) -> Summary:
    """Total the routes as they stand."""
    used = [route for route in routes if len(route.stops) > 2 or problem.vehicle_by_id[route.vehicle].out]
    stops = [stop for route in used for stop in route.stops]
    return Summary(
        unserved=unserved,
        vehicles=len(used),
        distance=sum(stop.distance for stop in stops),
        energy=sum(energy_used(route) for route in used),
        charging_time=sum(stop.work_time for stop in stops if stop.kind == "charger"),
        lateness=sum(stop.late for stop in stops if stop.late and _late_cost(problem, stop) is None),
        cost=sum(route_cost(problem, route) for route in used),
    )


def route_cost(problem: Problem, route: TimedRoute) -> float:
    charging = [stop for stop in route.stops if stop.kind == "charger"]
    cost = sum(stop.late * price for stop in route.stops if stop.late and (price := _late_cost(problem, stop)))
    if problem.objective == "vehicles":
        return cost + route.distance
    if problem.objective == "time":
        driving = sum(max(0.0, stop.arrive - before.depart) for before, stop in pairwise(route.stops))
        return cost + driving + sum(stop.work_time for stop in charging)
    costs = problem.vehicle_by_id[route.vehicle].costs
    energy = sum(stop.charge * problem.charger_by_id[stop.id].price for stop in charging)
    return cost + costs.fixed + costs.per_distance * route.distance + costs.per_time * route.duty_time + energy


def _late_cost(problem: Problem, stop: TimedStop) -> float | None:
    """A driven day may hold a stop for an order that was cancelled."""
    if is_visit(stop) and (order := problem.order_by_id.get(stop.id)):
        return order.late_cost
    return None
