"""What a plan costs, and the one ranking of plans."""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from voltant.model.energy import energy_used
from voltant.model.plan import Summary, TimedPlan, TimedRoute, TimedStop, is_visit
from voltant.model.problem import Order, Problem
from voltant.model.sites import charging_cost


class Ties(NamedTuple):
    """What decides between plans of equal cost."""

    distance: float = 0.0
    duty_time: float = 0.0
    served_at: float = 0.0  # the times at which the orders' last stops start, summed
    carried_for: float = 0.0  # the times that their goods are on board, summed


class Rank(NamedTuple):
    """The better plan sorts first. No gain in a later field makes up for a loss in an earlier one."""

    unserved: tuple[
        tuple[bool, int, bool], ...
    ]  # `precedence` of each order left out, highest first; not optional ones
    lateness: float
    vehicles: int  # 0 unless the objective counts them
    imbalance: float
    cost: float  # with the prizes of the optional orders left out
    ties: Ties = Ties()

    @property
    def above_cost(self) -> "Rank":
        """The part that no saving makes up for."""
        return self._replace(cost=0.0, ties=Ties())


def precedence(order: Order) -> tuple[bool, int, bool]:
    """Serving an order outranks serving any number whose precedence is lower."""
    return order.on_board, order.priority, order.promised


def rank(problem: Problem, plan: TimedPlan, free_vehicles: int = 0) -> Rank:
    """Using fewer than `free_vehicles` is no gain: a day that expects more orders will need that many anyway.

    Figures are rounded, so that the last digits of a sum decide nothing.
    """
    summary = plan.summary
    left_out = [problem.order_by_id[entry.id] for entry in plan.unserved]
    unserved = sorted((precedence(order) for order in left_out if not order.is_optional), reverse=True)
    vehicles = 0
    if problem.ranks_vehicles:
        vehicles = max(summary.vehicles, free_vehicles)
    ties = Ties()
    if problem.breaks_ties:
        served_at, carried_for = _service_times(problem, plan.routes)
        ties = Ties(*(round(value, 4) for value in (summary.distance, summary.duty_time, served_at, carried_for)))
    uneven = round(imbalance(problem, plan.routes), 4)
    cost = round(summary.cost + prizes(left_out), 6)
    return Rank(tuple(unserved), round(summary.lateness, 4), vehicles, uneven, cost, ties)


def prizes(orders: Iterable[Order]) -> float:
    return sum(order.prize or 0.0 for order in orders if order.is_optional)


def imbalance(problem: Problem, routes: Iterable[TimedRoute]) -> float:
    """By how much the vehicles in use lie outside the span around their mean work that is allowed, summed."""
    if (balance := problem.balance) is None:
        return 0.0
    works = []
    for route in routes:
        vehicle = problem.vehicle_by_id[route.vehicle]
        if vehicle.out or len(route.stops) > 2:
            ahead = duty_time(problem, route) if balance.measure == "time" else sum(map(is_visit, route.stops))
            works.append(vehicle.worked + ahead)
    mean = sum(works) / max(1, len(works))
    return sum(max(0.0, abs(work - mean) - balance.tolerance * mean) for work in works)


def _service_times(problem: Problem, routes: Iterable[TimedRoute]) -> tuple[float, float]:
    served_at = 0.0
    carried_for = 0.0
    for route in routes:
        loaded_at = route.stops[0].depart
        picked_up: dict[str, float] = {}
        collected: list[float] = []
        for stop in route.stops:
            if stop.kind in ("reload", "end"):
                carried_for += sum(stop.start - since for since in collected)
                collected = []
                loaded_at = stop.start
            if not is_visit(stop) or (order := problem.order_by_id.get(stop.id)) is None:
                continue
            if stop.kind == "order" and order.drop:
                picked_up[stop.id] = stop.start
                continue
            served_at += stop.start
            if stop.kind == "order" and order.kind == "pickup":
                collected.append(stop.start)
            elif not order.on_board:
                carried_for += stop.start - picked_up.get(stop.id, loaded_at)
    return served_at, carried_for


def duty_time(problem: Problem, route: TimedRoute) -> float:
    """From leaving to ending. A vehicle that is out already saves nothing by setting off later."""
    vehicle = problem.vehicle_by_id[route.vehicle]
    if vehicle.out:
        return route.stops[-1].arrive - vehicle.shift.opens
    return route.duty_time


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
        duty_time=sum(duty_time(problem, route) for route in used),
    )


def route_cost(problem: Problem, route: TimedRoute) -> float:
    charging = [stop for stop in route.stops if stop.kind == "charger"]
    cost = sum(stop.late * price for stop in route.stops if stop.late and (price := _late_cost(problem, stop)))
    if problem.objective == "vehicles":
        return cost + route.distance + problem.hour_worth_km * duty_time(problem, route)
    if problem.objective == "time":
        driving = sum(max(0.0, stop.arrive - before.depart) for before, stop in pairwise(route.stops))
        return cost + driving + sum(stop.work_time for stop in charging)
    vehicle = problem.vehicle_by_id[route.vehicle]
    costs = vehicle.costs
    energy = sum(charging_cost(problem, vehicle.battery, stop) for stop in charging)
    wages = costs.per_time * duty_time(problem, route)
    return cost + costs.fixed + costs.per_distance * route.distance + wages + energy


def _late_cost(problem: Problem, stop: TimedStop) -> float | None:
    """A driven day may hold a stop for an order that was cancelled."""
    if is_visit(stop) and (order := problem.order_by_id.get(stop.id)):
        return order.late_cost
    return None
