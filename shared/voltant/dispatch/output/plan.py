"""A plan on its way from the dispatcher to the vans, and the check that it must pass."""

import dataclasses
from collections import Counter
from collections.abc import Sequence

from msgspec import Struct
from msgspec.structs import replace

from voltant.dispatch.causes import Cause
from voltant.model.check import evaluate
from voltant.model.objective import summarise
from voltant.model.plan import UNDER_WAY, Summary, TimedPlan, TimedRoute, TimedStop, Unserved, is_visit, key
from voltant.model.problem import Charger, Order, Problem, Vehicle, Window
from voltant.model.schedule import Fault

_FORCED = ("battery", "break", "shift", "capacity", "plugs", "site", "unreachable", "limit", "driving")


class Course(Struct, frozen=True):
    """One van's whole day."""

    vehicle: Vehicle  # as stated
    stops: tuple[TimedStop, ...]
    done: int  # the last stop finished
    fixed: int  # the last stop that planning could not change
    residual: Vehicle | None  # its state after stop `fixed`; None if it does no more
    halted: bool = False

    @property
    def route(self) -> TimedRoute:
        return TimedRoute(self.vehicle.id, self.stops, self.vehicle.battery is not None)

    @property
    def has_stops_ahead(self) -> bool:
        """A halted van may still be finishing one."""
        return self.done < (self.fixed if self.halted else len(self.stops) - 1)

    def after(self, index: int) -> TimedRoute:
        return replace(self.route, stops=onward(self.stops, index))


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
    unreleased: tuple[str, ...] = ()  # vans whose drivers are not to see their routes yet


def onward(stops: Sequence[TimedStop], index: int) -> tuple[TimedStop, ...]:
    """The stops from number `index` on, as a route of their own."""
    if index == 0:
        return tuple(stops)
    here = stops[index]
    start = TimedStop.passing(UNDER_WAY, "start", here.place, here.depart, here.level_on_leaving, here.load)
    if here.kind == "end":
        return start, replace(start, id=here.id, kind="end")
    return start, *stops[index + 1 :]


def out_on(vehicle: Vehicle, route: TimedRoute) -> Vehicle:
    """For totals: the vehicle counts as used, and is on duty from when that route begins."""
    return replace(vehicle, out=True, shift=Window(route.stops[0].depart, vehicle.shift.closes))


def rest_of_day(base: Problem, candidate: Candidate) -> TimedPlan:
    """The plan to publish: each route starts at the last stop that its van has finished."""
    courses = [course for course in candidate.courses if course.has_stops_ahead]
    routes = tuple(course.after(course.done) for course in courses)
    vehicles = tuple(out_on(course.vehicle, route) for course, route in zip(courses, routes, strict=True))
    problem = dataclasses.replace(base, orders=candidate.orders, vehicles=vehicles, chargers=candidate.chargers)
    return TimedPlan(routes, candidate.unserved, summarise(problem, routes, len(candidate.unserved)))


def check(base: Problem, candidate: Candidate) -> list[Fault]:
    """Drive all that is still open with the plain evaluator, and see that no order is lost or served twice."""
    courses = candidate.courses
    visits = Counter(key(stop) for course in courses for stop in course.stops if is_visit(stop))
    faults = [Fault("coverage", f"{name} is served twice", stop=name) for (name, _), n in visits.items() if n > 1]
    paired = {order.id for order in candidate.orders if order.drop}
    closed = {
        stop.id
        for course in courses
        for stop in course.stops[: course.fixed + 1]
        if is_visit(stop) and (stop.failed or stop.kind == "drop" or stop.id not in paired)
    }
    going = [course for course in courses if course.residual and course.fixed < len(course.stops) - 1]
    problem = dataclasses.replace(
        base,
        orders=tuple(order for order in candidate.orders if order.id not in closed),
        vehicles=tuple(course.residual for course in going if course.residual),
        chargers=candidate.chargers,
    )
    routes = tuple(course.after(course.fixed) for course in going)
    # A van that is only going home has no better route, whatever rule the day has made it break.
    homing = {route.vehicle for route in routes if not route.order_ids}
    return faults + [
        fault
        for fault in evaluate(problem, TimedPlan(routes, candidate.unserved)).faults
        if not (fault.vehicle in homing and fault.kind in _FORCED)
    ]
