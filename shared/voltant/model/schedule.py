"""Drive one route on paper: its times, battery levels and loads, and every rule that it breaks."""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

from msgspec.structs import replace

from voltant.model.breaks import break_applies, came_home, has_rested, longest_without_break, working_stops
from voltant.model.driving import leg_into, long_drives, standing_since
from voltant.model.energy import can_charge, charging_time, consumption, full_level, reach_into_reserve
from voltant.model.faults import TOLERANCE as TOLERANCE
from voltant.model.faults import Fault as Fault
from voltant.model.faults import FaultKind
from voltant.model.limits import LIMITS
from voltant.model.links import served_too_soon
from voltant.model.loads import deliveries_to_load, exceeds, loads_on_leaving
from voltant.model.plan import AnyStop, TimedRoute, TimedStop, is_driving_break, is_visit, is_waypoint
from voltant.model.problem import Battery, Break, Problem, Vehicle, Window
from voltant.model.service import is_set_up, work_time
from voltant.model.traffic import arrival, departure


class Timing(NamedTuple):
    route: TimedRoute
    faults: list[Fault]


def time_route(problem: Problem, vehicle: Vehicle, stops: Sequence[AnyStop]) -> Timing:
    """Time stops that run from a start to an end, and whose orders and chargers are in the problem.

    A broken rule is recorded and the drive goes on, so a late or flat route still gets true times.
    """
    drive = _Drive(problem, vehicle, stops)
    for position in range(len(stops)):
        drive.timed.append(drive.visit(position))
    drive.close(drive.timed)
    return Timing(TimedRoute(vehicle.id, tuple(drive.timed), vehicle.battery is not None), drive.faults)


def wait_before_leaving(problem: Problem, route: TimedRoute) -> TimedRoute:
    """Move a route's waiting from the next door to the stop before it. No stop starts any later.

    A vehicle that has not set off can still be sent elsewhere. A wait stays at the door if the drive would then meet
    more traffic, and all stay if a ride or a stretch of driving would get too long.
    """
    vehicle = problem.vehicle_by_id[route.vehicle]
    stops = list(route.stops)
    for position, stop in enumerate(route.stops[1:], 1):
        if (wait := stop.start - stop.arrive) <= 0:
            continue
        before = stops[position - 1]
        leaves = before.depart + wait
        if problem.traffic:
            usual = leg_into(problem, stops, position)[0] * vehicle.pace
            leaves = departure(problem, stop.start, usual)
            if not stop.start - leaves <= stop.arrive - before.depart + TOLERANCE / 100:
                continue
        stops[position - 1] = leaving_at(before, leaves)
        stops[position] = replace(stop, arrive=stop.start)
    checks = [long_drives, *(limit.faults for limit in LIMITS if limit.judged_by == "sequence")]
    if any(any(faults(problem, vehicle, stops)) for faults in checks):
        return route
    return replace(route, stops=tuple(stops))


def leaving_at(stop: TimedStop, at: float) -> TimedStop:
    if stop.kind in ("start", "end"):
        return replace(stop, arrive=at, start=at, finish=at, depart=at)
    return replace(stop, depart=at)


def next_window(windows: Sequence[Window], at: float) -> Window:
    """The first window not yet closed at that time, or else the last."""
    return next((window for window in windows if at <= window.closes + TOLERANCE), windows[-1])


def _not_before(ready: float, asked: float | None) -> float:
    if asked is None:
        return ready
    return max(ready, asked)


class _Drive:
    def __init__(self, problem: Problem, vehicle: Vehicle, stops: Sequence[AnyStop]) -> None:
        self.problem = problem
        self.vehicle = vehicle
        self.stops = stops
        self.loads = loads_on_leaving(problem, vehicle, stops)
        self.faults: list[Fault] = []
        self.timed: list[TimedStop] = []
        self.clock = vehicle.shift.opens
        self.level = vehicle.battery.charge if vehicle.battery else 0.0
        self.charged = False
        self.driven = 0.0  # before the present leg
        self.leg = 0.0  # of it so far; a driving break does not end it
        self.plugged_in = 0.0  # when the latest charging stop began
        self.show = problem.show_time

    def fault(self, kind: FaultKind, stop: AnyStop, text: str) -> None:
        self.faults.append(Fault(kind, text, self.vehicle.id, stop.id))

    def visit(self, position: int) -> TimedStop:
        stop, load = self.stops[position], self.loads[position]
        distance = self.travel(position) if position else 0.0
        arrive, level = self.clock, self.level
        start = _not_before(arrive, stop.start)
        charge = late = 0.0
        loaded: tuple[str, ...] = ()
        if stop.failed or is_waypoint(stop):
            self.clock = start
        elif is_visit(stop):
            start, late = self.serve(stop, start, distance)
        elif stop.kind == "charger":
            start, charge = self.charge(stop, start)
        elif stop.kind == "break":
            start = self.pause(stop, distance) if is_driving_break(stop) else self.rest(position)
            arrive = min(arrive, start)
        elif stop.kind == "end":
            start = arrive
            shift = Window(self.vehicle.shift.opens, self.vehicle.due_back)
            late = self.lateness(stop, arrive, shift, excused=self.vehicle.out or self.has_promises())
        else:
            start, loaded = self.load_up(position, start)
        if stop.kind != "end" and (dimension := exceeds(load, self.vehicle.capacity, TOLERANCE)) is not None:
            limit = self.vehicle.capacity[dimension]
            self.fault("capacity", stop, f"leaves {stop.id} carrying {load[dimension]:g}, with room for {limit:g}")
        finish = self.clock
        depart = finish if stop.kind == "end" else self.leave(position)
        if stop.kind == "start":
            arrive = start = finish = depart
        times = arrive, start, finish, depart
        record = stop.evidence, stop.failed, stop.note
        return TimedStop(stop.id, stop.kind, stop.place, *times, level, charge, late, load, distance, *record, loaded)

    def travel(self, position: int) -> float:
        origin = self.stops[position - 1]
        stop = self.stops[position]
        time, distance = leg_into(self.problem, self.stops, position)
        if inf in (time, distance):
            self.fault("unreachable", stop, f"there is no road from {origin.id} to {stop.id}")
            return 0.0
        self.clock = arrival(self.problem, self.clock, time * self.vehicle.pace)
        self.leg += distance
        if battery := self.vehicle.battery:
            self.level -= distance * consumption(battery, self.loads[position - 1])
        if not is_driving_break(stop):
            if battery and self.leg > 0 and self.level < battery.reserve - TOLERANCE:
                self.check_level(battery, stop, self.leg)
            self.driven += self.leg
            self.leg = 0.0
        return distance

    def check_level(self, battery: Battery, stop: AnyStop, distance: float) -> None:
        """The battery is under its reserve on reaching this stop."""
        floor = battery.reserve
        if not self.charged and battery.first_reserve is not None:
            floor = battery.first_reserve
        if stop.kind == "charger" and distance <= self.reserve_reach(battery, stop) + TOLERANCE:
            floor = 0.0
        if self.level < floor - TOLERANCE:
            self.fault("battery", stop, f"reaches {stop.id} with {self.level:.2f} in the battery, under {floor:.2f}")

    def reserve_reach(self, battery: Battery, stop: AnyStop) -> float:
        """A van may set off on its reserve. In a driven day it may have done so again, from any call at its depot."""
        origin = next(earlier for earlier in reversed(self.timed) if earlier.kind != "break")
        if not self.charged and not self.driven:
            vehicle = self.vehicle
        elif stop.evidence and origin.kind == "reload":
            vehicle = replace(
                self.vehicle, start=origin.place, battery=replace(battery, charge=origin.level_on_leaving)
            )
        else:
            return -inf
        leg = self.problem.travel.leg
        distances = ((charger, leg(vehicle.start, charger.place)[1]) for charger in self.problem.chargers)
        return reach_into_reserve(vehicle, distances)

    def serve(self, stop: AnyStop, ready: float, distance: float) -> tuple[float, float]:
        order = self.problem.order_by_id[stop.id]
        work = order.work(stop.kind)
        window = next_window(work.windows, ready)
        start = max(ready, window.opens)
        self.clock = start + work_time(self.vehicle, work, distance == 0 and is_set_up(self.vehicle, self.timed))
        if missing := order.skills - self.vehicle.skills:
            self.fault("skills", stop, f"{stop.id} needs {', '.join(sorted(missing))}")
        if order.vehicle not in (None, self.vehicle.id):
            self.fault("skills", stop, f"{stop.id} belongs to {order.vehicle}")
        return start, self.lateness(stop, start, window, excused=order.promised or order.late_cost is not None)

    def lateness(self, stop: AnyStop, at: float, window: Window, excused: bool) -> float:
        if at <= window.closes + TOLERANCE:
            return 0.0
        if not excused:
            text = f"reaches {stop.id} at {self.show(at)}, after {self.show(window.closes)}"
            self.fault("shift" if stop.kind == "end" else "window", stop, text)
        return at - window.closes

    def has_promises(self) -> bool:
        return any(self.problem.order_by_id[stop.id].promised for stop in self.stops if is_visit(stop))

    def charge(self, stop: AnyStop, ready: float) -> tuple[float, float]:
        charger, battery = self.problem.charger_by_id[stop.id], self.vehicle.battery
        if battery is None or not can_charge(battery, charger):
            self.fault("charger", stop, f"cannot charge at {stop.id}")
            self.clock = ready
            return ready, 0.0
        room = max(0.0, full_level(battery, charger) - self.level)
        amount = room if stop.charge is None else stop.charge
        if not (room if self.problem.charging == "full" else 0.0) - TOLERANCE <= amount <= room + TOLERANCE:
            self.fault("charger", stop, f"charges {amount:.2f} at {stop.id}, with room for {room:.2f}")
        amount = min(max(amount, 0.0), room)
        stay = charger.stop_time + charging_time(battery, charger, self.level, amount)
        fitting = (hours for hours in charger.hours if max(ready, hours.opens) + stay <= hours.closes + TOLERANCE)
        if (hours := next(fitting, None)) is None:
            self.fault("charger", stop, f"charges at {stop.id} from {self.show(ready)}, outside its opening hours")
        self.plugged_in = max(ready, hours.opens) if hours else ready
        self.clock = self.plugged_in + stay
        self.level += amount
        self.charged = True
        return self.plugged_in, amount

    def rest(self, position: int) -> float:
        stop, before, rest = self.stops[position], self.stops[position - 1], self.vehicle.rest
        if rest is None:
            self.fault("break", stop, "takes a break that it does not have")
            return self.clock
        ready = self.plugged_in if before.kind == "charger" and before.place == stop.place else self.clock
        start = _not_before(max(ready, rest.window.opens), stop.start)
        if start > rest.window.closes + TOLERANCE:
            self.fault("break", stop, f"starts its break at {self.show(start)}, after {self.show(rest.window.closes)}")
        self.clock = max(self.clock, start + rest.duration)
        return start

    def pause(self, stop: AnyStop, distance: float) -> float:
        """A driving break begins with the charging stop or the other break that it directly follows, if any."""
        if (limit := self.vehicle.drive_limit) is None:
            self.fault("driving", stop, "takes a driving break, and has no limit on driving")
            return self.clock
        start = self.clock if distance else standing_since(self.timed, self.clock)
        self.clock = max(self.clock, start + limit.pause)
        return start

    def load_up(self, position: int, ready: float) -> tuple[float, tuple[str, ...]]:
        stop = self.stops[position]
        deliveries = deliveries_to_load(self.problem, self.stops, position)
        if stop.kind == "start" and deliveries and not self.vehicle.loads_at_start:
            self.fault("capacity", stop, f"has left its depot without {deliveries[0].id}")
        if stop.kind == "reload" and self.vehicle.reload is None and not came_home(self.vehicle, stop):
            self.fault("structure", stop, "may not reload")
        start = max([ready, *(order.release for order in deliveries)])
        self.clock = start + (self.vehicle.reload.duration if stop.kind == "reload" and self.vehicle.reload else 0.0)
        return start, tuple(order.id for order in deliveries)

    def leave(self, position: int) -> float:
        stop, following = self.stops[position : position + 2]
        release = self.problem.order_by_id[following.id].release if following.kind == "order" else 0.0
        if stop.depart is not None:
            if stop.depart < self.clock - TOLERANCE:
                text = f"leaves {stop.id} at {self.show(stop.depart)}, busy until {self.show(self.clock)}"
                self.fault("timing", stop, text)
            if stop.depart < release - TOLERANCE:
                text = f"sets off for {following.id} at {self.show(stop.depart)}, known only at {self.show(release)}"
                self.fault("release", following, text)
        self.clock = _not_before(max(self.clock, release), stop.depart)
        return self.clock

    def close(self, timed: Sequence[TimedStop]) -> None:
        """Check what only the whole route shows."""
        vehicle = self.vehicle
        out_for = self.clock - timed[0].depart
        if not vehicle.out and out_for > vehicle.longest_shift + TOLERANCE:
            self.fault("shift", timed[-1], f"is out for {out_for:.2f}, over its {vehicle.longest_shift:.2f}")
        if vehicle.rest and break_applies(vehicle, vehicle.rest):
            self.check_break(vehicle.rest, timed)
        self.faults += served_too_soon(self.problem, vehicle, timed)
        self.faults += long_drives(self.problem, vehicle, timed)
        for limit in LIMITS:
            self.faults += limit.faults(self.problem, vehicle, timed)

    def check_break(self, rest: Break, timed: Sequence[TimedStop]) -> None:
        working = working_stops(self.vehicle, timed)
        left = working[0].depart
        ended = working[-1].arrive
        closes = rest.window.closes
        if has_rested(self.vehicle, rest, working[1:-1], TOLERANCE) or ended <= closes + TOLERANCE:
            return
        longest = longest_without_break(self.vehicle, rest)
        if self.vehicle.out or left < closes - TOLERANCE:
            self.fault("break", timed[-1], f"takes no break by {self.show(closes)}")
        elif ended - left > longest + TOLERANCE:
            show = self.problem.show_duration
            self.fault("break", timed[-1], f"is out for {show(ended - left)} with no break, over {show(longest)}")
