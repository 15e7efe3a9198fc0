"""Small days for the dispatcher, on a map where one step east is one km and takes one minute."""

from datetime import date
from itertools import pairwise
from math import inf

from voltant.dispatch.dispatcher import Dispatcher
from voltant.dispatch.events import Reading
from voltant.dispatch.output.plan import check, rest_of_day
from voltant.dispatch.policy import Policy
from voltant.formats.load import load_problem
from voltant.generate.plane import schneider_text
from voltant.model.problem import Battery, Calendar, Charger, Order, Place, Problem, Vehicle, Window
from voltant.solver.options import Budget, SearchOptions
from voltant.travel.direct import StraightTravel, great_circle_km

OPTIONS = SearchOptions(threads=1)
BRIEF = Budget(iterations=5)
_DEGREE = great_circle_km(Place(0, 0), Place(1, 0))


def at(east, north=0):
    return Place(10 + east / _DEGREE, north / _DEGREE)


def clock(minutes):
    """Minutes after 8:00, when shifts start."""
    return 8 + minutes / 60


def order(name, east, north=0, window=(0, inf), service=5, **fields):
    return Order(name, at(east, north), (Window(*map(clock, window)),), service / 60, **fields)


def van(name="A", charge=None, east=0, shift=(0, 480), **fields):
    """With a charge, it holds 100 kWh, uses 1 a km and keeps 10 in reserve."""
    battery = None if charge is None else Battery(100, charge, 1.0, 10)
    fields = {"start": at(east), "end": at(east), "shift": Window(*map(clock, shift)), "battery": battery} | fields
    return Vehicle(name, **fields)


def charger(name, east, north=0, **fields):
    return Charger(name, at(east, north), 120, **fields)


def scenario(orders, vans, chargers=(), **fields):
    calendar = Calendar(date(2026, 3, 28), "Europe/Paris")
    travel = StraightTravel(60, 1.0)
    return Problem("line", tuple(orders), tuple(vans), tuple(chargers), travel, calendar=calendar, **fields)


def benchmark(folder, orders=30, seed=0, released=0.5, charging=None):
    path = folder / f"day{seed}.txt"
    path.write_text(schneider_text(orders, 8, seed=seed, released=released))
    return load_problem(path, charging=charging)


class Office:
    """A dispatcher past its first tick, whose every plan must pass the publisher's check."""

    def __init__(self, problem, **policy):
        self.problem, self.dispatcher = problem, Dispatcher(problem, OPTIONS, Policy(**policy))
        self.step(0)
        self.dispatcher.search(Budget(iterations=20))
        self.step(0)

    def step(self, minutes):
        self.now = clock(minutes)
        if candidate := self.dispatcher.step(self.now):
            assert check(self.problem, candidate) == []
            self.candidate = candidate
        return candidate

    def send(self, minutes, *events):
        """The causes of the plan that follows."""
        for event in events:
            self.dispatcher.handle(event, clock(minutes))
        candidate = self.step(minutes)
        return [cause.kind for cause in candidate.causes] if candidate else []

    def report(self, minutes, vehicle="A", east=None, north=0, **fields):
        place = None if east is None else at(east, north)
        return self.send(minutes, Reading(vehicle, clock(minutes), place, **fields))

    def drive(self, path, every=10, moved=0):
        """Van A's tracker, along (minutes, km east) points; a complex km also has a part to the north.

        It sends a fix `every` so many seconds if it has `moved` so many metres, or else a sign of life now and then.
        """
        fixed, spoke = None, -inf
        for second in range(round(60 * path[0][0]), round(60 * path[-1][0]) + 1, every):
            (first, origin), (last, target) = next(leg for leg in pairwise(path) if second <= 60 * leg[1][0] + 0.5)
            place = complex(origin + (target - origin) * (second / 60 - first) / max(1e-9, last - first))
            if fixed is None or 1000 * abs(place - fixed) >= moved:
                fixed, spoke = place, second
                self.report(second / 60, east=place.real, north=place.imag)
            elif second >= spoke + 120:
                spoke = second
                self.report(second / 60)
        self.step(path[-1][0] + 0.25)

    @property
    def evidence(self):
        return {row.order.id: row.evidence for row in self.view.orders}

    @property
    def plan(self):
        return rest_of_day(self.problem, self.candidate)

    @property
    def routes(self):
        return {route.vehicle: [stop.id for stop in route.stops[1:-1]] for route in self.plan.routes}

    def stop(self, name):
        return next(stop for route in self.plan.routes for stop in route.stops if stop.id == name)

    @property
    def view(self):
        return self.dispatcher.view(self.now)

    @property
    def states(self):
        return {row.order.id: row.state for row in self.view.orders}

    @property
    def alerts(self):
        return {alert.kind: alert.text for alert in self.view.alerts}
