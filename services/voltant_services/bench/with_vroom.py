"""VROOM on a problem without batteries, for comparison. It takes no seed and counts no iterations.

It has setup times, returns, speed and service factors and limits on distance and stops, but no prizes and no wages.
"""

import time
from datetime import timedelta
from math import ceil, floor, inf

import numpy as np
import vroom

from voltant.model.check import evaluate
from voltant.model.plan import Plan, Route, Stop, StopKind, TimedPlan, Unserved
from voltant.model.problem import Costs, Load, Order, Place, Problem, Vehicle, Window
from voltant.solver.options import Budget
from voltant_services.bench.trial import VEHICLE_COST_IN_LEGS, Score

_EXPLORATION = 5  # its highest
_LARGEST = 2**32 - 1  # of a time, and of its bound on a plan's cost
_FINEST_SCALE = 10_000
_KINDS: dict[str, StopKind] = {"job": "order", "pickup": "order", "delivery": "drop"}


def solve_with_vroom(problem: Problem, budget: Budget) -> tuple[TimedPlan, list[Score], int]:
    """Return the plan, its score, and 0 steps. Without `budget.seconds`, it searches until it ends by itself."""
    model = _Model(problem)
    timeout = None if budget.seconds is None else timedelta(seconds=budget.seconds)
    began = time.perf_counter()
    solution = model.input.solve(exploration_level=_EXPLORATION, nb_threads=1, timeout=timeout)
    seconds = time.perf_counter() - began
    routes = []
    for route in solution.to_dict()["routes"]:
        vehicle = problem.vehicles[route["vehicle"]]
        stops = [Stop(vehicle.start_id, "start", vehicle.start)]
        for step in route["steps"]:
            if kind := _KINDS.get(step["type"]):
                order = problem.orders[step["id"]]
                stops.append(Stop(order.id, kind, order.work(kind).place))
        stops.append(Stop(vehicle.end_id, "end", vehicle.end or vehicle.start))
        routes.append(Route(vehicle.id, tuple(stops)))
    served = {name for route in routes for name in route.order_ids}
    unserved = tuple(Unserved(order.id) for order in problem.orders if order.id not in served)
    plan = evaluate(problem, Plan(tuple(routes), unserved)).plan
    return plan, [Score.of(seconds, plan)], 0


class _Model:
    """VROOM counts in whole numbers. Times are rounded to the safe side, so that its plans hold unrounded too."""

    def __init__(self, problem: Problem) -> None:
        fleet = problem.vehicles
        places = [place for vehicle in fleet for place in (vehicle.start, vehicle.end or vehicle.start)]
        places += [order.place for order in problem.orders]
        places += [order.drop.place for order in problem.orders if order.drop]
        places = list(dict.fromkeys(places))  # it spares the setup between two stops only if they share a row
        self._rows: dict[Place, int] = {place: row for row, place in enumerate(places)}
        times, distances = problem.travel.table(places)
        longest = float(distances.max())
        prices = [_prices(problem, vehicle, longest) for vehicle in fleet]
        dearest_leg = longest * max(costs.per_distance for costs in prices)
        visits = sum(2 if order.drop else 1 for order in problem.orders)
        dearest_plan = visits * dearest_leg + sum(2 * dearest_leg + costs.fixed for costs in prices)
        self._service_factors = {vehicle.service_factor for vehicle in fleet}
        self._scale = float(_FINEST_SCALE)
        while self._scale * max(dearest_plan, problem.horizon.closes) > _LARGEST / 2:
            self._scale /= 10
        self.input = vroom.Input()
        # A profile for each price of distance. A speed factor leaves a matrix of costs as it is.
        for price in {costs.per_distance for costs in prices}:
            self.input.set_durations_matrix(str(price), np.ceil(times * self._scale))
            self.input.set_distances_matrix(str(price), np.ceil(distances * self._scale))
            self.input.set_costs_matrix(str(price), np.rint(price * distances * self._scale))
        for number, vehicle in enumerate(fleet):
            self._add_vehicle(number, vehicle, prices[number])
        for number, order in enumerate(problem.orders):
            self._add_order(number, order)

    def _add_vehicle(self, number: int, vehicle: Vehicle, costs: Costs) -> None:
        limits = {}
        if vehicle.most_stops is not None:
            limits["max_tasks"] = vehicle.most_stops
        if vehicle.longest_distance < inf:
            limits["max_distance"] = floor(vehicle.longest_distance * self._scale)
        self.input.add_vehicle(
            vroom.Vehicle(
                number,
                start=self._rows[vehicle.start],
                end=self._rows[vehicle.end or vehicle.start],
                profile=str(costs.per_distance),
                capacity=_amount(vehicle.capacity),
                time_window=self._window(vehicle.shift),
                costs=vroom.VehicleCosts(fixed=round(costs.fixed * self._scale)),
                speed_factor=100 / ceil(round(100 * vehicle.pace, 6)),  # it keeps the inverse in hundredths
                type=str(vehicle.service_factor),
                **limits,
            )
        )

    def _add_order(self, number: int, order: Order) -> None:
        if order.drop:
            pickup = vroom.ShipmentStep(number, **self._visit(order, "order"))
            delivery = vroom.ShipmentStep(number, **self._visit(order, "drop"))
            self.input.add_shipment(pickup, delivery, _amount(order.load))
        else:
            amounts = {order.kind: _amount(order.load)}
            if order.return_load:
                amounts["pickup"] = _amount(order.return_load)
            self.input.add_job(vroom.Job(number, **self._visit(order, "order"), **amounts))

    def _visit(self, order: Order, kind: StopKind) -> dict[str, object]:
        work = order.work(kind)
        return {
            "location": self._rows[work.place],
            "default_setup": ceil(work.setup * self._scale),
            "service_per_type": {
                str(factor): ceil(factor * work.service * self._scale) for factor in self._service_factors
            },
            "time_windows": [self._window(window) for window in work.windows],
        }

    def _window(self, window: Window) -> vroom.TimeWindow:
        closes = floor(min(window.closes * self._scale, _LARGEST))
        return vroom.TimeWindow(min(ceil(window.opens * self._scale), closes), closes)


def _prices(problem: Problem, vehicle: Vehicle, longest_leg: float) -> Costs:
    if problem.objective == "money":
        return vehicle.costs
    return Costs(VEHICLE_COST_IN_LEGS * longest_leg if problem.objective == "vehicles" else 0.0, 1.0)


def _amount(load: Load) -> vroom.Amount:
    return vroom.Amount([round(amount * _FINEST_SCALE) for amount in load])
