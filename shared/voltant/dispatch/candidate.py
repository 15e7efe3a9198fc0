"""A plan on its way from the dispatcher to the vans, and the check that it must pass."""

import dataclasses
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from voltant.model.evaluate import evaluate, summarise
from voltant.model.plan import Plan, Route, Stop, Summary, Unserved
from voltant.model.problem import Charger, Order, Problem, Vehicle
from voltant.model.timing import Fault

# The id of a stop, of kind "break" and no length, at which a van turned off a leg or came to a halt.
WAYPOINT = "waypoint"
# The id of a route's start once the van is out.
UNDER_WAY = "under way"
_FORCED = ("battery", "break", "shift", "capacity", "plugs", "unreachable")

CauseKind = Literal[
    "start", "resumed", "new_order", "order_changed", "order_cancelled", "pinned", "vehicle_joined",
    "vehicle_changed", "breakdown", "repaired", "charger_out", "charger_back", "late", "early", "low_battery",
    "out_of_order", "missed_plan", "improved", "forecast", "roads", "stranded",
    "progress",
]  # fmt: skip


class Cause(Struct, frozen=True):
    kind: CauseKind
    text: str  # a clause, such as "van 3 is 12 min late"
    vehicle: str = ""
    order: str = ""


class Course(Struct, frozen=True):
    """One van's whole day. The van can follow it only if the stops it has set off for are the first of these."""

    vehicle: Vehicle  # as stated
    stops: tuple[Stop, ...]  # with no `depart`, the van stays at that stop
    done: int  # the last stop finished
    fixed: int  # the last stop that planning could not change
    cargo: dict[str, int]  # delivery -> the stop at which it is loaded
    posed: Vehicle | None  # its state after stop `fixed`; None if it does no more

    @property
    def route(self) -> Route:
        return Route(self.vehicle.id, self.stops)


class Candidate(Struct, frozen=True):
    """Encodes with msgspec. Of two, the later has the greater `(now, serial)`."""

    now: float
    serial: int
    causes: tuple[Cause, ...]  # at least one
    courses: tuple[Course, ...]
    unserved: tuple[Unserved, ...]
    summary: Summary  # of the whole day, driven and planned
    orders: tuple[Order, ...]  # today's, served or not
    chargers: tuple[Charger, ...]

    def problem(self, base: Problem) -> Problem:
        """The day's input with the orders, vehicles and chargers as they are now."""
        vehicles = base.vehicle_by_id | {course.vehicle.id: course.vehicle for course in self.courses}
        return dataclasses.replace(base, orders=self.orders, vehicles=tuple(vehicles.values()), chargers=self.chargers)


def is_visit(stop: Stop) -> bool:
    return stop.kind in ("order", "drop")


def is_waypoint(stop: Stop) -> bool:
    return stop.kind == "break" and stop.id == WAYPOINT


def key(stop: Stop) -> tuple[str, str]:
    return stop.id, stop.kind


def level_on_leaving(stop: Stop) -> float | None:
    return None if stop.battery is None else stop.battery + (stop.charge or 0.0)


def completed(orders: dict[str, Order], stops: Iterable[Stop]) -> set[str]:
    """The orders whose last stop is among these."""
    return {
        stop.id
        for stop in stops
        if stop.kind == "drop" or (stop.kind == "order" and stop.id in orders and orders[stop.id].drop is None)
    }


def onward(stops: Sequence[Stop], index: int) -> tuple[Stop, ...]:
    """The stops from number `index` on, as a route of their own."""
    if index == 0:
        return tuple(stops)
    here = stops[index]
    start = Stop(UNDER_WAY, "start", here.place, depart=here.depart, battery=level_on_leaving(here), load=here.load)
    return (start, *stops[index + 1 :])


def total(problem: Problem, routes: Iterable[Route], unserved: int) -> Summary:
    """Total routes in which a cancelled order may have been served all the same."""
    routes = list(routes)
    gone = {stop.id: stop for route in routes for stop in route.stops if stop.late and is_visit(stop)}
    extra = tuple(Order(name, stop.place) for name, stop in gone.items() if name not in problem.order_by_id)
    return summarise(dataclasses.replace(problem, orders=problem.orders + extra), routes, unserved)


def so_far(vehicle: Vehicle, stops: Sequence[Stop], done: int) -> Route:
    """The stops finished. A van that is not home ends where it is."""
    last = stops[done]
    if last.kind == "end":
        return Route(vehicle.id, tuple(stops))
    at = last.finish if done else last.depart
    end = Stop(vehicle.end_id, "end", last.place, at, at, at, battery=level_on_leaving(last), load=last.load)
    return Route(vehicle.id, (*stops[:done], replace(last, depart=at), end))


def driven_day(problem: Problem, routes: Sequence[Route], reasons: dict[str, Unserved]) -> Plan:
    """What was driven, with every order that it did not complete listed as unserved."""
    served = completed(problem.order_by_id, (stop for route in routes for stop in route.stops))
    unserved = tuple(
        reasons.get(order.id) or Unserved(order.id, "fleet_full", "no van had got to it when the day was recorded")
        for order in problem.orders
        if order.id not in served
    )
    return Plan(tuple(routes), unserved, total(problem, routes, len(unserved)))


def rest_of_day(base: Problem, candidate: Candidate) -> Plan:
    """The plan to publish: each route starts at the last stop that its van has finished."""
    routes = [
        Route(course.vehicle.id, onward(course.stops, course.done))
        for course in candidate.courses
        if course.done < len(course.stops) - 1 and course.stops[course.done].depart is not None
    ]
    problem = candidate.problem(base)
    out = tuple(Vehicle(van.id, van.start, van.end, costs=van.costs, out=True) for van in problem.vehicles)
    summary = total(dataclasses.replace(problem, vehicles=out), routes, len(candidate.unserved))
    return Plan(tuple(routes), candidate.unserved, summary)


def check(base: Problem, candidate: Candidate) -> list[Fault]:
    """Drive all that is still open with the plain evaluator, and see that no order is lost or served twice."""
    courses, orders = candidate.courses, {order.id: order for order in candidate.orders}
    visits = Counter(key(stop) for course in courses for stop in course.stops if is_visit(stop))
    ahead = {key(stop) for course in courses for stop in course.stops[course.done + 1 :]}
    twice = [stop for stop, count in visits.items() if count > 1 and stop in ahead]
    faults = [Fault("coverage", f"{name} is served twice", stop=name) for name, _ in twice]
    settled = completed(orders, (stop for course in courses for stop in course.stops[: course.fixed + 1]))
    problem = dataclasses.replace(
        base,
        orders=tuple(order for order in candidate.orders if order.id not in settled),
        vehicles=tuple(course.posed for course in courses if course.posed),
        chargers=candidate.chargers,
    )
    routes = tuple(Route(course.vehicle.id, onward(course.stops, course.fixed)) for course in courses if course.posed)
    # A van that is only going home has no better route, whatever rule the day has made it break.
    homing = {route.vehicle for route in routes if not route.order_ids}
    return faults + [
        fault
        for fault in evaluate(problem, Plan(routes, candidate.unserved)).faults
        if not (fault.vehicle in homing and fault.kind in _FORCED)
    ]
