"""PyVRP on a Voltant problem, for comparison. It has the rules that both share, and no batteries."""

import time
from collections import defaultdict
from math import ceil, floor, inf

import numpy as np
import pyvrp
from msgspec.structs import replace

from voltant.model.check import evaluate
from voltant.model.plan import Plan, Route, Stop, StopKind, TimedPlan
from voltant.model.problem import Load, Order, Problem, Vehicle, Window
from voltant.solver.options import Budget
from voltant_services.bench.trial import VEHICLE_COST_IN_LEGS, Score

# PyVRP counts in whole numbers. Times are rounded to the safe side, so that its plans hold unrounded too.
_SCALE = 10_000
_FOREVER = 2**44


def solve_with_pyvrp(problem: Problem, budget: Budget, seed: int) -> tuple[TimedPlan, list[Score], int]:
    """Return the plan, the best feasible score against time, and the iterations made. Prices must be whole numbers."""
    kinds: dict[Vehicle, list[Vehicle]] = defaultdict(list)
    for vehicle in problem.vehicles:
        kinds[replace(vehicle, id="")].append(vehicle)
    fleets = list(kinds.values())
    singles = [order for order in problem.orders if not order.drop]
    pairs = [order for order in problem.orders if order.drop]
    data = _problem_data(problem, fleets, singles, pairs)
    watch = _Watch(budget, problem.objective == "money")
    # With a cost for each vehicle, PyVRP reaches its default ceiling, warns, and does worse.
    penalty = pyvrp.PenaltyParams(max_penalty=1e6)
    params = pyvrp.SolveParams(ils=pyvrp.IteratedLocalSearchParams(callbacks=watch), penalty=penalty)
    result = pyvrp.solve(data, watch.is_over, seed % 2**32, collect_stats=False, params=params)
    seconds, routes = watch.seconds(), []
    for route in result.best.routes():
        vehicle = fleets[route.vehicle_type()].pop(0)
        stops = (
            Stop(vehicle.start_id, "start", vehicle.start, depart=route.start_time() / _SCALE),
            *(_stop(visit, singles, pairs) for visit in route if not visit.is_depot()),
            Stop(vehicle.end_id, "end", vehicle.end or vehicle.start),
        )
        routes.append(Route(vehicle.id, stops))
    plan = evaluate(problem, Plan(tuple(routes))).plan
    return plan, [*watch.history, Score.of(seconds, plan)], result.num_iterations


def _stop(visit: pyvrp.ScheduledActivity, singles: list[Order], pairs: list[Order]) -> Stop:
    order = (singles if visit.is_client() else pairs)[visit.idx]
    kind: StopKind = "drop" if visit.is_delivery() else "order"
    return Stop(order.id, kind, order.work(kind).place)


class _Watch(pyvrp.IteratedLocalSearchCallbacks):  # type: ignore[misc]
    """Like Voltant's, its clock starts once there is a first plan."""

    def __init__(self, budget: Budget, by_money: bool) -> None:
        self.history: list[Score] = []
        self._budget, self._by_money = budget, by_money
        self._began, self._iterations = 0.0, 0

    def seconds(self) -> float:
        self._began = self._began or time.perf_counter()
        return time.perf_counter() - self._began

    def is_over(self, best_cost: float) -> bool:
        self._iterations += 1
        seconds, iterations = self._budget.seconds, self._budget.iterations
        return self.seconds() >= (inf if seconds is None else seconds) or (
            iterations is not None and self._iterations > iterations
        )

    def on_best(self, best: pyvrp.Solution) -> None:
        if best.is_feasible():
            money = best.fixed_vehicle_cost() + best.distance_cost() + best.duration_cost()
            cost = money if self._by_money else best.distance()
            self.history.append(Score(self.seconds(), 0, best.num_routes(), cost / _SCALE))


def _problem_data(
    problem: Problem, fleets: list[list[Vehicle]], singles: list[Order], pairs: list[Order]
) -> pyvrp.ProblemData:
    depots = list(dict.fromkeys(place for v in problem.vehicles for place in (v.start, v.end or v.start)))
    places = [*depots, *(order.place for order in singles)]
    shipments = []
    for order in pairs:
        shipments.append(_shipment(order, len(places)))
        places += [order.place, order.work("drop").place]
    times, distances = problem.travel.table(places)
    vehicle_cost = VEHICLE_COST_IN_LEGS * float(distances.max())
    types = []
    for fleet in fleets:
        vehicle, by_money = fleet[0], problem.objective == "money"
        opens, closes = _window(vehicle.shift)
        types.append(
            pyvrp.VehicleType(
                num_available=len(fleet),
                capacity=_amounts(vehicle.capacity),
                start_depot=depots.index(vehicle.start),
                end_depot=depots.index(vehicle.end or vehicle.start),
                tw_early=opens,
                tw_late=closes,
                fixed_cost=round(_SCALE * (vehicle.costs.fixed if by_money else vehicle_cost)),
                unit_distance_cost=round(vehicle.costs.per_distance) if by_money else 1,
                unit_duration_cost=round(vehicle.costs.per_time) if by_money else 0,
            )
        )
    return pyvrp.ProblemData(
        [pyvrp.Location(place.x, place.y) for place in places],
        [_client(order, location) for location, order in enumerate(singles, len(depots))],
        [pyvrp.Depot(location) for location in range(len(depots))],
        types,
        [np.rint(distances * _SCALE).astype(np.int64)],
        [np.ceil(times * _SCALE).astype(np.int64)],
        shipments=shipments,
    )


def _client(order: Order, location: int) -> pyvrp.Client:
    load, nothing = _amounts(order.load), [0] * len(order.load)
    delivery, pickup = (load, nothing) if order.kind == "delivery" else (nothing, load)
    return pyvrp.Client(location, delivery, pickup, ceil(order.service * _SCALE), *_window(order.windows[0]))


def _shipment(order: Order, location: int) -> pyvrp.Shipment:
    """Its drop-off is at the next location."""
    times: list[int] = []
    for work in (order, order.work("drop")):
        times += [*_window(work.windows[0]), ceil(work.service * _SCALE)]
    return pyvrp.Shipment(location, location + 1, *times, amount=_amounts(order.load))


def _window(window: Window) -> tuple[int, int]:
    return ceil(window.opens * _SCALE), floor(min(window.closes * _SCALE, _FOREVER))


def _amounts(load: Load) -> list[int]:
    return [round(amount * _SCALE) for amount in load]
