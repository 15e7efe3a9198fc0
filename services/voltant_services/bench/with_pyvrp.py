"""PyVRP on a Voltant problem, for comparison.

It has returns, prizes, speed factors and limits on distance and stops, but no batteries and no setup times.
"""

import time
from collections import defaultdict
from math import ceil, floor, inf

import numpy as np
import pyvrp
from msgspec.structs import replace

from voltant.model.check import evaluate
from voltant.model.plan import Plan, Route, Stop, StopKind, TimedPlan, Unserved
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
    served = {name for route in routes for name in route.order_ids}
    unserved = tuple(Unserved(order.id) for order in problem.orders if order.id not in served)
    plan = evaluate(problem, Plan(tuple(routes), unserved)).plan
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
    # It has no limit on stops, so each takes one unit of a load of its own.
    counts_stops = any(vehicle.most_stops is not None for vehicle in problem.vehicles)
    paces = list(dict.fromkeys(vehicle.pace for vehicle in problem.vehicles))
    if counts_stops and pairs:
        raise ValueError("PyVRP cannot count the stops of a pickup and its drop-off")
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
        stops = len(singles) if vehicle.most_stops is None else vehicle.most_stops
        types.append(
            pyvrp.VehicleType(
                num_available=len(fleet),
                capacity=_amounts((*vehicle.capacity, stops) if counts_stops else vehicle.capacity),
                start_depot=depots.index(vehicle.start),
                end_depot=depots.index(vehicle.end or vehicle.start),
                tw_early=opens,
                tw_late=closes,
                fixed_cost=round(_SCALE * (vehicle.costs.fixed if by_money else vehicle_cost)),
                unit_distance_cost=round(vehicle.costs.per_distance) if by_money else 1,
                unit_duration_cost=round(vehicle.costs.per_time) if by_money else 0,
                max_distance=_longest_distance(vehicle, len(places)),
                profile=paces.index(vehicle.pace),
            )
        )
    return pyvrp.ProblemData(
        [pyvrp.Location(place.x, place.y) for place in places],
        [_client(order, location, counts_stops) for location, order in enumerate(singles, len(depots))],
        [pyvrp.Depot(location) for location in range(len(depots))],
        types,
        [np.rint(distances * _SCALE).astype(np.int64)] * len(paces),
        [np.ceil(pace * times * _SCALE).astype(np.int64) for pace in paces],
        shipments=shipments,
    )


def _longest_distance(vehicle: Vehicle, most_legs: int) -> int:
    """Less what rounding each leg could hide."""
    if vehicle.longest_distance == inf:
        return int(np.iinfo(np.int64).max)
    return floor(vehicle.longest_distance * _SCALE) - most_legs


def _client(order: Order, location: int, counts_stops: bool) -> pyvrp.Client:
    delivery = pickup = (0.0,) * len(order.load)
    if order.kind == "delivery":
        delivery = order.load
        pickup = order.return_load or pickup
    else:
        pickup = order.load
    if counts_stops:
        delivery += (1.0,)
        pickup += (0.0,)
    times = ceil(order.service * _SCALE), *_window(order.windows[0])
    return pyvrp.Client(location, _amounts(delivery), _amounts(pickup), *times, **_prize(order))


def _prize(order: Order) -> dict[str, int]:
    return {} if order.prize is None else {"prize": round(order.prize * _SCALE), "required": False}


def _shipment(order: Order, location: int) -> pyvrp.Shipment:
    """Its drop-off is at the next location."""
    times: list[int] = []
    for work in (order, order.work("drop")):
        times += [*_window(work.windows[0]), ceil(work.service * _SCALE)]
    return pyvrp.Shipment(location, location + 1, *times, amount=_amounts(order.load), **_prize(order))


def _window(window: Window) -> tuple[int, int]:
    return ceil(window.opens * _SCALE), floor(min(window.closes * _SCALE, _FOREVER))


def _amounts(load: Load) -> list[int]:
    return [round(amount * _SCALE) for amount in load]
