"""Let slack buy information: while orders keep coming, a van that has time in hand sets off later.

Until it has set off, it can be sent elsewhere, or take a new order along. How much time it keeps in hand grows with
its own route and with how busy the fleet is, since a fleet with no slack needs another van at the next rush.
"""

from collections.abc import Sequence
from itertools import pairwise
from math import inf

from msgspec.structs import replace

from voltant.dispatch.planning.forecast import LIKELY, Forecast
from voltant.dispatch.planning.workload import per_stop
from voltant.dispatch.state.day import Day
from voltant.model.plan import Stop, TimedRoute, is_visit
from voltant.model.problem import Problem
from voltant.model.schedule import TOLERANCE, next_window, time_route, wait_before_leaving

_FEWEST_ORDERS = 3.0  # an hour; for fewer, no van waits
_SHORTEST_MINUTES = 2
_LONGEST_MINUTES = 45  # after an order could first have been served
_LEAST_IN_HAND_MINUTES = 3
_ROAD_MARGIN = 0.15  # of the driving up to a stop
# The time kept in hand at a stop, counted in stops of the usual length.
_FOR_EACH_STOP = 0.5  # before it in the route
_MOST_STOPS = 6
_WHEN_FULLY_BUSY = 6.0
_WHEN_IDLE = -3.0


class Waiting:
    def __init__(self, day: Day, problem: Problem, routes: Sequence[TimedRoute], forecast: Forecast) -> None:
        self._day = day
        self._problem = problem
        self._forecast = forecast
        self._stop_time = per_stop([*map(day.route, day.working()), *routes])[0]
        orders = day.todays_orders()
        stops_an_order = 1 + sum(order.drop is not None for order in orders) / max(1, len(orders))
        vans = max(1, forecast.vans_needed(), len({*(van.id for van in day.working()), *(r.vehicle for r in routes)}))
        self._busy_per_order = stops_an_order * self._stop_time / (60 * day.minute * vans)

    def for_more_orders(self, route: TimedRoute) -> TimedRoute:
        """It waits where it first has nobody's goods to hand over."""
        problem = self._problem
        vehicle = problem.vehicle_by_id[route.vehicle]
        visits = [index for index, stop in enumerate(route.stops) if is_visit(stop)]
        index = max((index for index in visits if problem.order_by_id[route.stops[index].id].on_board), default=0)
        if index + 1 not in visits or any(stop.late for stop in route.stops):
            return route
        here = route.stops[index]
        loading = index == 0 and vehicle.loads_at_start
        if self._forecast.rate(here.depart, vehicle, loading=loading) < _FEWEST_ORDERS:
            return route
        leaves = self._latest_departure(route, index)
        if leaves < here.depart + _SHORTEST_MINUTES * self._day.minute:
            return route
        stops = hurried(route.written().stops, first=index)
        stops[index] = replace(stops[index], depart=leaves)
        later, faults = time_route(problem, vehicle, stops)
        if faults or any(stop.late for stop in later.stops) or _charging_times(later) != _charging_times(route):
            return route
        # Where hours have a worth, it uses only time for which it would have stayed out anyway.
        ends = later.stops[-2].finish
        is_longer = ends > route.stops[-2].finish + TOLERANCE
        if problem.hour_worth_km and is_longer and self._forecast.rate(ends, vehicle, loading=loading) < LIKELY:
            return route
        return wait_before_leaving(problem, later)

    def _latest_departure(self, route: TimedRoute, index: int) -> float:
        problem, minute = self._problem, self._day.minute
        here, first = route.stops[index : index + 2]
        order = problem.order_by_id[first.id]
        ready = max(order.release, next_window(order.work(first.kind).windows, first.start).opens)
        latest = max(ready, self._day.span.opens) + _LONGEST_MINUTES * minute - (first.arrive - here.depart)
        busy = self._forecast.rate(here.depart) * self._busy_per_order
        driving = 0.0
        working = 0.0
        for count, (before, stop) in enumerate(pairwise(route.stops[index:]), 1):
            driving += max(0.0, stop.arrive - before.depart)
            closes = problem.vehicle_by_id[route.vehicle].shift.closes if stop.kind == "end" else inf
            if is_visit(stop):
                closes = next_window(problem.order_by_id[stop.id].work(stop.kind).windows, stop.start).closes
            stops_in_hand = _WHEN_IDLE + _WHEN_FULLY_BUSY * busy + _FOR_EACH_STOP * min(count, _MOST_STOPS)
            least = max(_LEAST_IN_HAND_MINUTES * minute, _ROAD_MARGIN * driving)
            in_hand = max(stops_in_hand * self._stop_time, self._day.time_in_hand(count), least)
            latest = min(latest, closes - in_hand - driving - working)
            working += stop.work_time
        return latest


def _charging_times(route: TimedRoute) -> list[float]:
    """These stay as they are, since other vans' plans count on them."""
    return [round(stop.start, 6) for stop in route.stops if stop.kind == "charger"]


def hurried(stops: Sequence[Stop], first: int) -> list[Stop]:
    """From that stop on, the van waits for nothing but what it must: a window, its plug, its break or its goods."""
    asked = list(stops[:first])
    for stop in stops[first:]:
        is_free = is_visit(stop) or stop.kind == "start"
        asked.append(replace(stop, depart=None, start=None if is_free else stop.start))
    return asked
