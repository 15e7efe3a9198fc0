"""`model.objective.rank` as one number: each of its terms is priced far above the next."""

from collections.abc import Sequence
from typing import NamedTuple

from voltant.model.objective import prizes
from voltant.model.problem import Problem, Vehicle

# Where ties are broken, a km counts 1. A cent then weighs as much as 100 km, and an hour on duty as 10 cm.
_COST = 1e4
_DUTY_TIME = 1e-4
# By what is balanced: the price of a unit of imbalance, in those of a vehicle that has no imbalance to outweigh.
_IMBALANCE = {"stops": 10.0, "time": 100.0}
_LEAST_IMBALANCE = 2e-6  # of that: for a stop, about a tenth of a leg
_MOST_STOPS = 200  # by which one vehicle more can even a plan


class Prices(NamedTuple):
    scale: float  # of a unit of the objective's cost
    vehicle: float  # more than any cost that one vehicle can save
    lateness: float  # a unit of it, for a promised stop or as overtime
    imbalance: float = 0.0  # a unit of it
    least_imbalance: float = 0.0  # the lowest price that the search puts on that


class Rates(NamedTuple):
    """What a vehicle's route costs the search."""

    fixed: float = 0.0
    per_distance: float = 0.0
    per_time: float = 0.0  # on duty
    per_work: float = 0.0  # driving and charging


def set_prices(problem: Problem, kinds: Sequence[Vehicle], longest_leg: float, move_cost: float) -> Prices:
    day = max(1e-3, min(problem.horizon.closes - problem.horizon.opens, 1e6))
    priced_lateness = day * max((order.late_cost or 0.0 for order in problem.orders), default=0.0)
    vehicle = 100 * (longest_leg + move_cost + priced_lateness + 1)
    if problem.objective == "vehicles":
        vehicle += 10 * problem.hour_worth_km * day
    if problem.objective == "money":
        costs = [kind.costs for kind in kinds]
        vehicle += 10 * max((c.fixed + 10 * c.per_distance * longest_leg + c.per_time * day for c in costs), default=0)
    cost_is_distance = problem.objective == "vehicles" and not problem.hour_worth_km and not priced_lateness
    scale = _COST if problem.breaks_ties and not cost_is_distance else 1.0
    imbalance = least_imbalance = 0.0
    optional = [prizes([order]) for order in problem.orders if order.is_optional]
    if balance := problem.balance:
        least_imbalance = _LEAST_IMBALANCE * _IMBALANCE[balance.measure] * vehicle
        imbalance = _IMBALANCE[balance.measure] * (vehicle + max(optional, default=0.0))
        vehicle += imbalance * 2 * (day if balance.measure == "time" else min(_MOST_STOPS, 2 * len(problem.orders) + 1))
    vehicle += sum(optional)
    return Prices(scale, scale * vehicle, scale * vehicle * 1e4 / day, scale * imbalance, scale * least_imbalance)


def rates_of(problem: Problem, vehicle: Vehicle, prices: Prices) -> Rates:
    scale = prices.scale
    if problem.objective == "money":
        costs = vehicle.costs
        rates = Rates(scale * costs.fixed, scale * costs.per_distance, scale * costs.per_time)
    elif problem.objective == "vehicles":
        rates = Rates(prices.vehicle if problem.ranks_vehicles else 0.0, scale, scale * problem.hour_worth_km)
    elif problem.breaks_ties:
        rates = Rates(per_work=scale)
    else:
        # Nobody waits in a benchmark with this objective, and the time spent serving is the same for every plan.
        rates = Rates(per_time=scale)
    if not problem.breaks_ties:
        return rates
    if scale > 1:
        rates = rates._replace(per_distance=rates.per_distance + 1)
    return rates._replace(per_time=rates.per_time + _DUTY_TIME)
