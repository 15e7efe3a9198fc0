"""How much work orders are, without planning them."""

from collections.abc import Iterable

import numpy as np

from voltant.model.days import day_span, minute
from voltant.model.geometry import apart
from voltant.model.plan import TimedRoute, is_visit
from voltant.model.problem import Order, Place, Problem

_NEAR_IN_TIME = 3  # orders to either side, by deadline
_SAMPLED_LEGS = 20


def vans_kept_busy(problem: Problem) -> float:
    """In its busiest spell: the work that has to be done within the spell, over the spell's length.

    A real day needs somewhat more vans than this.
    """
    span = day_span(problem)
    orders = sorted(problem.orders, key=_deadline)
    if len(orders) < 2:
        return 0.0
    pace = _time_per_distance(problem, orders)
    work = np.array([_work(problem, orders, number, pace) for number in range(len(orders))])
    opens = np.array([max(order.release, order.windows[0].opens, span.opens) for order in orders])
    closes = np.minimum([_deadline(order) for order in orders], span.closes)
    hour = 60 * minute(problem)
    lengths = (hour, 2 * hour, 3 * hour, 5 * hour, span.closes - span.opens)
    spells = ((first, length) for first in np.arange(span.opens, span.closes, hour / 2) for length in lengths)
    return max(float(work[(opens >= first) & (closes <= first + length)].sum()) / length for first, length in spells)


def _deadline(order: Order) -> float:
    return order.work("drop").windows[-1].closes


def _work(problem: Problem, orders: list[Order], number: int, pace: float) -> float:
    """Its stops, and the drive on to the nearest order that is due at about the same time."""
    order = orders[number]
    last = order.work("drop").place
    others = orders[max(0, number - _NEAR_IN_TIME) : number + _NEAR_IN_TIME + 1]
    onward = min(apart(problem, last, other.place) for other in others if other is not order)
    service = order.service + (order.drop.service if order.drop else 0.0)
    return service + pace * (apart(problem, order.place, last) + onward)


def _time_per_distance(problem: Problem, orders: list[Order]) -> float:
    """As the crow flies. It asks for only a few legs, since a road network may be slow to answer."""
    depot: Place = problem.vehicles[0].start if problem.vehicles else orders[0].place
    places = [order.place for order in orders[:: max(1, len(orders) // _SAMPLED_LEGS)]]
    legs = [(problem.travel.leg(depot, place)[0], apart(problem, depot, place)) for place in places]
    times, distances = np.array([(0.0, 0.0), *(leg for leg in legs if leg[0] < np.inf)]).sum(axis=0)
    return float(times / distances) if distances else 0.0


def per_stop(routes: Iterable[TimedRoute]) -> tuple[float, float]:
    """The mean time and distance that a customer's stop takes in these routes, with the drive to it."""
    time = 0.0
    distance = 0.0
    count = 0
    for route in routes:
        for before, stop in zip(route.stops, route.stops[1:], strict=False):
            if is_visit(stop):
                time += stop.arrive - before.depart + stop.work_time
                distance += stop.distance
                count += 1
    return time / max(1, count), distance / max(1, count)
