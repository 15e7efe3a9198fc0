"""One simulated van: it drives the route it was last given, and knows only what has really happened to it."""

from collections.abc import Sequence
from math import inf

from msgspec import Struct
from msgspec.structs import replace

from voltant.dispatch.candidate import WAYPOINT, Course, is_visit, is_waypoint, key, level_on_leaving
from voltant.dispatch.events import Progress, Reading
from voltant.dispatch.geometry import between, share_of
from voltant.model.plan import Stop
from voltant.model.problem import Order, Place, Problem, Vehicle, Window
from voltant.model.timing import TOLERANCE, next_window


class Driver(Struct):
    """`stops`, `left`, `done` and `arrived` mean what they do in `Progress`."""

    vehicle: Vehicle
    stops: list[Stop] = []
    left: int = 0
    done: int = 0
    arrived: bool = False
    cargo: dict[str, int] = {}
    coming: Stop | None = None  # stop number `left` as it will really turn out, which no reading gives away
    told_at: float = 0.0  # when it got its route
    refusals: int = 0
    sequence: int = 0
    broken: bool = False

    def amend(self, index: int, **fields: object) -> None:
        self.stops[index] = replace(self.stops[index], **fields)

    def next_move(self) -> float:
        """When it next sets off, arrives, runs flat or finishes."""
        if self.coming and self.arrived:
            return self.coming.finish or 0.0
        if self.coming:
            origin, arrive, level = self.stops[self.left - 1], self.coming.arrive or 0.0, self.coming.battery or 0.0
            if level >= -TOLERANCE:
                return arrive
            had = max(0.0, level_on_leaving(origin) or 0.0)
            return (origin.depart or 0.0) + (arrive - (origin.depart or 0.0)) * had / (had - level)
        here = self.stops[self.left] if self.stops and not self.broken else None
        return inf if here is None or here.depart is None else max(here.depart, here.finish or 0.0, self.told_at)

    def state_at(self, problem: Problem, now: float) -> tuple[Place, float | None, float]:
        """Its place, its charge, and the share of the present leg behind it."""
        if not self.stops:
            return self.vehicle.start, self.vehicle.battery.charge if self.vehicle.battery else None, 1.0
        if (stop := self.coming) is None:
            return self.stops[self.left].place, level_on_leaving(self.stops[self.left]), 1.0
        origin = self.stops[self.left - 1]
        share, level = share_of(origin.depart or 0.0, stop.arrive or 0.0, now), stop.battery
        if level is not None and self.arrived:
            level += (stop.charge or 0.0) * share_of(stop.start or 0.0, stop.finish or 0.0, now)
        elif level is not None:
            level += (1 - share) * ((level_on_leaving(origin) or 0.0) - level)
        return between(problem, origin.place, stop.place, share), level, share

    def reading(self, problem: Problem, now: float) -> Reading:
        self.sequence += 1
        place, level, _ = self.state_at(problem, now)
        battery = self.vehicle.battery
        soc = None if battery is None or level is None else min(1.0, max(0.0, level / battery.capacity))
        stops = tuple(self.stops)
        progress = Progress(stops, self.left, self.done, self.arrived, dict(self.cargo), self.refusals, self.sequence)
        return Reading(self.vehicle.id, now, place, soc, None, "broken" if self.broken else None, progress)

    def stop_here(self, problem: Problem, now: float) -> None:
        """Break off the present leg or stop."""
        if (stop := self.coming) is None:
            return
        place, level, share = self.state_at(problem, now)
        if self.arrived and stop.kind == "charger":
            start = min(now, stop.start or now)
            stop = replace(stop, start=start, finish=now, charge=(level or 0.0) - (stop.battery or 0.0))
        else:
            load = self.stops[self.left - 1].load
            stop = Stop(
                WAYPOINT, "break", place, now, now, now, stop.depart, level, None, 0.0, load, share * stop.distance
            )
        self.stops[self.left], self.coming, self.done, self.arrived = stop, None, self.left, True

    def break_down(self, problem: Problem, now: float) -> None:
        self.stop_here(problem, now)
        self.broken = True
        if self.left == 0:
            self.stops, self.cargo = [], {}
        elif self.stops[self.left].kind != "end":
            here = replace(self.stops[self.left], depart=None)
            self.stops[self.left :] = [here, Stop(self.vehicle.end_id, "end", here.place)]

    def orders(self) -> set[str]:
        return {stop.id for stop in self.stops if is_visit(stop)}

    def must_turn_off(self, course: Course) -> bool:
        told = course.stops[self.left : self.left + 1]
        return self.coming is not None and any(map(is_waypoint, told))

    def can_follow(self, course: Course | None) -> bool:
        """The course continues from where the van is, with the goods that it has."""
        if self.left == 0 or course is None:
            return self.left == 0
        count = self.left + 1 - self.must_turn_off(course)
        same = [*map(key, self.stops[:count])] == [*map(key, course.stops[:count])]
        loaded = (name for name, index in course.cargo.items() if index < count)
        return same and all(self.cargo.get(name, inf) < count for name in loaded)

    def is_in_time_for(self, course: Course, orders: dict[str, Order], now: float) -> bool:
        """Following it from here breaks no window, and runs no battery lower, than the plan itself does."""
        theirs = course.stops[self.left]
        if theirs.depart is None or self.must_turn_off(course) or is_waypoint(theirs):
            return True
        ours = (self.coming or self.stops[self.left]) if self.left else theirs
        if self.coming and not self.arrived:
            ours = replace(self.stops[self.left], finish=(self.stops[self.left].finish or 0.0) + _delay(self))
        if (level_on_leaving(ours) or 0.0) < (level_on_leaving(theirs) or 0.0) - TOLERANCE / 2:
            return False
        return _absorbs(max(now, ours.finish or 0.0) - theirs.depart, course.stops[self.left + 1 :], course, orders)

    def follow(self, problem: Problem, course: Course | None, now: float) -> None:
        if course is None:
            self.stops, self.cargo = [], {}
            return
        if self.must_turn_off(course):
            self.stop_here(problem, now)
        if self.left == 0:
            self.vehicle, self.stops = course.vehicle, list(course.stops)
        else:
            self.vehicle = replace(course.vehicle, battery=self.vehicle.battery)
            depart = course.stops[self.left].depart
            self.stops[self.left :] = [replace(self.stops[self.left], depart=depart), *course.stops[self.left + 1 :]]
            self.coming = self.coming and replace(self.coming, depart=depart)
        self.cargo, self.told_at = dict(course.cargo), now


def _delay(driver: Driver) -> float:
    planned = driver.stops[driver.left]
    return max(0.0, ((driver.coming and driver.coming.arrive) or 0.0) - (planned.start or 0.0))


def _absorbs(delay: float, stops: Sequence[Stop], course: Course, orders: dict[str, Order]) -> bool:
    for stop in stops:
        delay -= (stop.start or 0.0) - (stop.arrive or 0.0)
        if delay <= TOLERANCE / 10:
            return True
        if (
            not stop.late
            and (stop.start or 0.0) + delay > window_for(stop, course.vehicle, orders, stop.start or 0.0).closes
        ):
            return False
        delay -= (stop.depart or 0.0) - (stop.finish or 0.0)
    return True


def window_for(stop: Stop, vehicle: Vehicle, orders: dict[str, Order], at: float) -> Window:
    """The window in which a stop is to start, for a van that is there at this time."""
    if is_visit(stop) and (order := orders.get(stop.id)):
        return next_window((order.drop or order if stop.kind == "drop" else order).windows, at)
    if stop.kind == "break" and vehicle.rest and not is_waypoint(stop):
        return vehicle.rest.window
    return Window(0.0, vehicle.shift.closes) if stop.kind == "end" else Window()
