"""One simulated van: it drives the route that it last read, and knows only what has really happened to it."""

from collections.abc import Callable, Sequence
from math import inf

from msgspec import Struct
from msgspec.structs import replace

from voltant.model.energy import level_after
from voltant.model.geometry import apart, between, share_of
from voltant.model.plan import WAYPOINT, StopKey, TimedStop, is_break, is_driving_break, is_visit, key
from voltant.model.problem import Order, Place, Problem, Vehicle, Window
from voltant.model.schedule import TOLERANCE, next_window
from voltant.model.traffic import share_covered
from voltant.simulation.trackers import Tracker

OrderOf = Callable[[str], Order | None]

_SAME_PLACE = 1e-5
_CHARGED_ENOUGH = 0.03  # of the battery


class Leg(Struct, frozen=True, array_like=True):
    leave: float  # not before
    stop: TimedStop  # as planned


class Driver(Struct):
    vehicle: Vehicle
    tracker: Tracker
    driven: list[TimedStop]  # its start, and the stops that it has finished
    route: list[Leg] = []  # after the present leg
    coming: TimedStop | None = None  # where the present leg ends, as it will really turn out
    goal: float = 0.0  # the level to charge to there
    arrived: bool = False
    cargo: list[str] = []  # the deliveries that it has loaded
    complained: list[StopKey] = []  # of stops that it has made, and that the plan still had
    told_at: float = -inf  # when it got its route
    broken: bool = False
    recharged: bool = False  # since its shift ended
    charged_until: float = -inf  # by the night's schedule

    @property
    def here(self) -> TimedStop:
        return self.driven[-1]

    @property
    def is_out(self) -> bool:
        return self.coming is not None or (len(self.driven) > 1 and self.here.kind != "end")

    def next_move(self) -> float:
        """When it next sets off, arrives, runs flat or finishes."""
        if self.coming is None:
            if self.broken or not self.route:
                return inf
            free = -inf if self.here.kind == "start" else self.here.finish
            return max(self.route[0].leave, free, self.told_at)
        if self.arrived:
            return self.coming.finish
        if self.coming.battery >= -TOLERANCE:
            return self.coming.arrive
        had = max(0.0, self.here.level_on_leaving)
        return self.here.depart + (self.coming.arrive - self.here.depart) * had / (had - self.coming.battery)

    def state_at(self, problem: Problem, now: float) -> tuple[Place, float, float]:
        """Its place, its charge, and the share of the present leg behind it."""
        here, stop = self.here, self.coming
        if stop is None:
            return here.place, here.level_on_leaving, 1.0
        if self.arrived:
            return stop.place, self._level_at(problem, stop, now), 1.0
        share = share_covered(problem, here.depart, stop.arrive, now)
        level = stop.battery + (1 - share) * (here.level_on_leaving - stop.battery)
        return between(problem, here.place, stop.place, share), level, share

    def _level_at(self, problem: Problem, stop: TimedStop, now: float) -> float:
        """A battery that tapers takes most of its charge early in the stop."""
        evenly = stop.battery + stop.charge * share_of(stop.start, stop.finish, now)
        battery = self.vehicle.battery
        charger = problem.charger_by_id.get(stop.id)
        if stop.kind != "charger" or battery is None or charger is None:
            return evenly
        by_curve = level_after(battery, charger, stop.battery, now - stop.start - charger.stop_time)
        return max(evenly, min(by_curve, stop.level_on_leaving))

    def stop_here(self, problem: Problem, now: float) -> None:
        """Break off the present leg or stop."""
        if (stop := self.coming) is None:
            return
        place, level, share = self.state_at(problem, now)
        if self.arrived and stop.kind == "charger":
            stop = replace(stop, start=min(now, stop.start), finish=now, depart=now, charge=level - stop.battery)
        else:
            waypoint = TimedStop.passing(WAYPOINT, "break", place, now, level, self.here.load)
            stop = replace(waypoint, distance=share * stop.distance)
        self.driven.append(stop)
        self.coming = None
        self.arrived = False

    def still_to_do(self, problem: Problem, stops: Sequence[TimedStop]) -> list[Leg]:
        """The legs of a published route that it has not driven. The plan may not know yet how far it has got."""
        finished = {key(stop) for stop in self.driven if is_visit(stop)}
        first = 1
        for index, stop in enumerate(stops):
            if is_visit(stop) and key(stop) not in finished:
                break
            if is_visit(stop):
                first = index + 1
        while first < len(stops) and not is_visit(stops[first]) and self._has_just_made(stops[first]):
            first += 1
        legs = []
        for index in range(first, len(stops)):
            before, stop = stops[index - 1 : index + 1]
            if key(stop) not in finished and not (is_break(stop) and any(map(is_break, self.driven))):
                waits = index == 1 or before.depart > before.finish + TOLERANCE / 10
                legs.append(Leg(before.depart if waits else -inf, stop))
        return legs

    def learn_purpose_of_homecoming(self, legs: Sequence[Leg]) -> None:
        """A van on its way home drives on, whether it is given another trip or has one taken away."""
        if self.coming and not self.arrived and legs:
            coming, planned = self.coming, legs[0].stop
            is_same_stop = (planned.id, planned.place) == (coming.id, coming.place)
            if is_same_stop and {planned.kind, coming.kind} == {"end", "reload"}:
                self.coming = replace(coming, kind=planned.kind)

    def _has_just_made(self, planned: TimedStop) -> bool:
        """Since its last customer. A second visit to a charger is real if it is for more than it has."""
        if self.coming and key(self.coming) == key(planned) and not is_driving_break(planned):
            return False
        for stop in reversed(self.driven):
            if is_visit(stop):
                return False
            if key(stop) == key(planned) and planned.kind == "charger" and (battery := self.vehicle.battery):
                enough = TOLERANCE if self.tracker.habits.exact else _CHARGED_ENOUGH * battery.capacity
                return self.coming is not None or stop.level_on_leaving >= planned.level_on_leaving - enough
            if key(stop) == key(planned) and (not is_driving_break(stop) or self._is_at(stop, planned)):
                return True
        return False

    @staticmethod
    def _is_at(stop: TimedStop, planned: TimedStop) -> bool:
        return abs(stop.place.x - planned.place.x) + abs(stop.place.y - planned.place.y) <= _SAME_PLACE

    def has_been_at(self, problem: Problem, place: Place) -> bool:
        return any(apart(problem, stop.place, place) <= _SAME_PLACE for stop in reversed(self.driven))

    def can_keep_to(
        self, problem: Problem, stops: Sequence[TimedStop], legs: Sequence[Leg], order_of: OrderOf, now: float
    ) -> bool:
        """Those legs go on from where it is, break no window, and run its battery no lower than the plan does."""
        if not legs:
            return True
        ours = self.coming or self.here
        onward = legs[1:] if self.coming else legs
        if not onward:
            return True
        index = next(index for index, stop in enumerate(stops) if stop is onward[0].stop)
        theirs = stops[index - 1]
        level, free = ours.level_on_leaving, -inf if ours.kind == "start" else ours.finish
        if self.coming and not self.arrived:  # it will do there what the new plan says
            level = max(ours.battery, theirs.level_on_leaving) if ours.kind == "charger" else ours.battery
            free = max(ours.arrive, theirs.start) + theirs.work_time
        elif self.coming and ours.kind == "charger" and ours.charge and theirs.level_on_leaving > level:
            level = theirs.level_on_leaving  # it will stay plugged in for longer
            free = max(free, ours.start + theirs.work_time)
        if apart(problem, ours.place, theirs.place) > _SAME_PLACE or level < theirs.level_on_leaving - TOLERANCE / 2:
            return False
        return _absorbs(max(now, free) - theirs.depart, stops[index:], self.vehicle, order_of)


def _absorbs(delay: float, stops: Sequence[TimedStop], vehicle: Vehicle, order_of: OrderOf) -> bool:
    for stop in stops:
        delay -= stop.start - stop.arrive
        if delay <= TOLERANCE / 10:
            return True
        if not stop.late and stop.start + delay > window_for(stop, vehicle, order_of, stop.start).closes:
            return False
        delay -= stop.depart - stop.finish
    return True


def window_for(stop: TimedStop, vehicle: Vehicle, order_of: OrderOf, at: float) -> Window:
    """The window in which a stop is to start, for a van that is there at this time."""
    if is_visit(stop):
        order = order_of(stop.id)
        return next_window(order.work(stop.kind).windows, at) if order else Window(stop.start, stop.start)
    if is_break(stop) and vehicle.rest:
        return vehicle.rest.window
    return Window(0.0, vehicle.shift.closes) if stop.kind == "end" else Window()
