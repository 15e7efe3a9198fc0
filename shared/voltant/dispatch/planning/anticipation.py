"""The residual problem as the search sees it: with an eye to the orders still to come, and to the drivers' peace."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from typing import TYPE_CHECKING

from msgspec.structs import replace

from voltant.dispatch.planning.forecast import LIKELY, Forecast
from voltant.dispatch.planning.promises import with_time_in_hand
from voltant.dispatch.planning.residual import Residual
from voltant.dispatch.planning.room import leaving_early, room_at_each_stop, with_room
from voltant.dispatch.planning.workload import per_stop
from voltant.dispatch.state.day import Day
from voltant.model.objective import Rank, prizes, rank, route_cost
from voltant.model.plan import AnyRoute, TimedPlan, TimedRoute
from voltant.model.problem import Order, Place, Problem, Travel, Vehicle
from voltant.solver.planner import Planner

if TYPE_CHECKING:
    from voltant.solver.encoding.network import Matrix

_WAY_HOME = 0.5  # the share of it that counts, for a van that will get more work before it goes home
_MOST_OPEN_ORDERS = 200  # with more, routes are so long that the way home hardly matters
_SAVING_IN_LEGS = 0.5  # the default of `min_saving`
_BENCHMARK_SAVING = 0.5
_MOST_MOVES = 3  # of one order, unless it would otherwise be late or not served
_HOMEWARD = "\0"  # begins the key of such a van's end. No user's key holds this


@dataclass(frozen=True)
class Anticipation:
    plain: Problem  # what a plan is made and checked for
    problem: Problem  # what is searched. It is `plain` itself where there is no difference
    homes: dict[str, str]  # each planned order's van
    settled: dict[str, str]  # the same, of the orders that have changed vans often enough
    min_saving: float  # for each stop that is moved
    needed: tuple[str, ...]  # vans that the day will need anyway: using fewer saves nothing
    staying: frozenset[str]  # vans that are likely to get more work
    keeps_room: bool = False  # vans that have yet to leave are searched with time to spare

    @property
    def expects_more(self) -> bool:
        return bool(self.staying or self.needed or self.keeps_room)

    def pose(self, planner: Planner, routes: Sequence[AnyRoute]) -> None:
        planner.update(self.problem, routes, homes=self.homes, move_cost=self.min_saving, needed=self.needed)

    def for_rescue(self, plan: TimedPlan, *, at_any_price: bool) -> "Anticipation":
        """To search on from this plan for what ranks above cost, with no thought for the orders to come."""
        homes = {name: route.vehicle for route in plan.routes for name in route.order_ids}
        settled = {} if at_any_price else {name: homes[name] for name in self.settled if name in homes}
        problem = self.plain
        if settled:
            problem = dataclasses.replace(problem, orders=tuple(_pinned(problem.orders, settled)))
        return dataclasses.replace(self, problem=problem, homes=homes)

    def rank(self, plan: TimedPlan) -> Rank:
        return rank(self.plain, plan, free_vehicles=len(self.needed))

    def cost(self, route: TimedRoute) -> float:
        """Of a route that is timed for the `plain` problem."""
        cost = route_cost(self.plain, leaving_early(self.plain, route) if self.keeps_room else route)
        cost -= prizes(self.plain.order_by_id[name] for name in route.order_ids if name in self.plain.order_by_id)
        if route.vehicle in self.staying:
            price = _per_distance(self.plain, self.plain.vehicle_by_id[route.vehicle])
            cost -= (1 - _WAY_HOME) * price * route.stops[-1].distance
        return cost


def anticipate(day: Day, residual: Residual, forecast: Forecast | None) -> Anticipation:
    """Until the day has opened, no driver has a route to be taken from them."""
    plain = residual.for_search()
    homes = {name: route.vehicle for route in residual.routes for name in route.order_ids} if day.state.ticks else {}
    min_saving = _min_saving(day) if day.state.ticks else 0.0
    staying = _likely_to_get_work(residual, forecast)
    problem = plain
    room = room_at_each_stop(plain, residual.routes, forecast)
    orders: Sequence[Order] = with_room(day, plain, residual.routes, room) if room else plain.orders
    orders = with_time_in_hand(day, orders, residual.routes)
    settled = _moved_enough(day, homes) if min_saving and day.base.calendar else {}  # a benchmark has no drivers
    orders = _pinned(orders, settled)
    if any(new is not old for new, old in zip(orders, plain.orders, strict=True)):
        problem = dataclasses.replace(problem, orders=tuple(orders))
    if staying:
        vehicles = tuple(_homeward(van) if van.id in staying else van for van in plain.vehicles)
        problem = dataclasses.replace(problem, vehicles=vehicles, travel=_Homeward(plain.travel))
    needed = _needed(day, residual, forecast)
    return Anticipation(plain, problem, homes, settled, min_saving, needed, staying, bool(room))


def _min_saving(day: Day) -> float:
    if day.policy.min_saving != "auto":
        return day.policy.min_saving
    if day.base.calendar is None:
        return _BENCHMARK_SAVING
    time, distance = per_stop(map(day.route, day.working()))
    if day.base.objective == "time":
        return _SAVING_IN_LEGS * time
    prices = [_per_distance(day.base, van.vehicle) for van in day.working()]
    return _SAVING_IN_LEGS * distance * (max(prices, default=0.0) or 1.0)


def _per_distance(problem: Problem, vehicle: Vehicle) -> float:
    return {"vehicles": 1.0, "money": vehicle.costs.per_distance, "time": 0.0}[problem.objective]


def _moved_enough(day: Day, homes: dict[str, str]) -> dict[str, str]:
    return {name: van for name, van in homes.items() if day.orders[name].moves >= _MOST_MOVES}


def _pinned(orders: Sequence[Order], vans: dict[str, str]) -> list[Order]:
    return [replace(o, vehicle=vans[o.id]) if o.id in vans and o.vehicle is None else o for o in orders]


def _needed(day: Day, residual: Residual, forecast: Forecast | None) -> tuple[str, ...]:
    if forecast is None or day.base.objective != "vehicles" or not (wanted := forecast.vans_needed()):
        return ()
    vehicles = residual.problem.vehicle_by_id
    gone = sum(van.id not in vehicles for van in day.working())
    used = {route.vehicle for route in residual.routes}
    names = sorted(vehicles, key=lambda name: (not vehicles[name].out, name not in used))
    return tuple(names[: max(0, wanted - gone)])


def _likely_to_get_work(residual: Residual, forecast: Forecast | None) -> frozenset[str]:
    problem = residual.problem
    if forecast is None or problem.calendar is None or len(problem.orders) > _MOST_OPEN_ORDERS:
        return frozenset()
    work_ends = {route.vehicle: route.stops[-2].finish for route in residual.routes if route.order_ids}
    vans = (van for van in problem.vehicles if van.end and _per_distance(problem, van) and van.longest_distance == inf)
    return frozenset(van.id for van in vans if forecast.rate(work_ends.get(van.id, van.shift.opens), van) >= 2 * LIKELY)


def _homeward(vehicle: Vehicle) -> Vehicle:
    assert vehicle.end
    return replace(vehicle, end=replace(vehicle.end, key=_HOMEWARD + vehicle.end.key))


@dataclass(frozen=True)
class _Homeward:
    """The way to a marked end takes its whole time, and counts only a share of its distance."""

    travel: Travel

    def leg(self, origin: Place, destination: Place) -> tuple[float, float]:
        time, distance = self.travel.leg(_unmarked(origin), _unmarked(destination))
        return time, distance * _share(destination)

    def table(self, places: Sequence[Place]) -> "tuple[Matrix, Matrix]":
        time, distance = self.travel.table([_unmarked(place) for place in places])
        return time, distance * [_share(place) for place in places]


def _unmarked(place: Place) -> Place:
    return replace(place, key=place.key.removeprefix(_HOMEWARD))


def _share(destination: Place) -> float:
    return _WAY_HOME if destination.key.startswith(_HOMEWARD) else 1.0
